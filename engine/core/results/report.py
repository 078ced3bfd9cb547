"""The handover page, as the engine hands it out."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Report:
    """One self-contained HTML page on a day or a span."""

    filename: str  # a name to save it under
    headline: str  # such as "3 incidents, 1 critical. 1 is ongoing."
    html: str = field(repr=False)
