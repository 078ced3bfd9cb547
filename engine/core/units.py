"""What a series' values are measured in. A unit is only ever shown: it changes no result."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from engine.core.patterns import check_pattern, matches

_LONGEST = 20  # characters; it stands beside every figure


def _checked(given: Any) -> Any:
    by_pattern = given if isinstance(given, Mapping) else {"": given}
    for pattern, unit in by_pattern.items():
        if not (isinstance(unit, str) and unit.isprintable() and len(unit) <= _LONGEST):
            raise ValueError(
                f"{unit!r} is not a unit. Give up to {_LONGEST} characters, such as "
                '"ms", or a table by series, such as { "Median|P99" = "ms" }.'
            )
        check_pattern(str(pattern))
    return given


Units = Annotated[str | dict[str, str], BeforeValidator(_checked)]
"""One unit for all series, or units by regular expression."""


def unit_of(units: Units | None, series: str) -> str:
    """That of the first pattern found in the series' name. Empty if it has none."""
    if not isinstance(units, Mapping):
        return units or ""
    return next((unit for pattern, unit in units.items() if matches([series], pattern)[0]), "")


def with_unit(figure: str, unit: str) -> str:
    """Such as "12 ms" and "12%"."""
    return f"{figure}{unit}" if unit in ("", "%") else f"{figure} {unit}"
