"""The product's words, as types. Importing this loads no heavy library."""

from enum import StrEnum
from typing import Literal, NamedTuple


class Kind(StrEnum):
    """The kinds of anomaly."""

    PULSE = "pulse"
    MEAN_CHANGE = "mean_change"
    TREND = "trend"
    PATTERN = "pattern"
    GAP = "gap"
    RELATION = "relation"
    LIMIT = "limit"

    @property
    def words(self) -> str:
        return self.value.replace("_", " ")


class Direction(StrEnum):
    """Which way a series moved."""

    UP = "up"
    DOWN = "down"


class Label(StrEnum):
    """What a person can say of a point."""

    ANOMALY = "anomaly"
    NORMAL = "normal"


Role = Literal["viewer", "analyst", "admin"]
"""Viewers read and export, analysts also label, and admins also change sources and settings."""


class SeriesKey(NamedTuple):
    """The three names that identify a series."""

    observable: str
    frame: str
    series: str

    def __str__(self) -> str:
        return " / ".join(self)


ANOMALY_COLUMNS = (
    "time",
    "observable",
    "frame",
    "series",
    "kind",
    "direction",
    "value",
    "expected",
    "severity",
    "alert",
    "since",
    "until",
    "detectors",
    "label",
)


def is_derived(series: str) -> bool:
    return series.startswith("_")
