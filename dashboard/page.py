"""What the shell needs to know about a page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from dashboard.address import View
from dashboard.callbacks import Callbacks

FilterGroup = Literal["series", "time", "anomalies"]


@dataclass(frozen=True)
class PageDefinition:
    path: str
    title: str
    icon: str  # a Bootstrap icon's name
    layout: Callable[[View], Any]  # called once, when the page is opened
    callbacks: tuple[Callbacks, ...]
    filters: tuple[FilterGroup, ...] = ("series", "time", "anomalies")  # of the filter bar
    keys: Mapping[str, str] = field(default_factory=dict)  # for the help; two spaces part keys
    # A parameter, and the filter keys whose change makes it stale and removes it from the URL.
    stale_after: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
