"""How an observable is set up, what a change of that would do, and what a limit would have done."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.core.time.clock import Clock
from engine.core.time.schedule import Schedule


class Dimension(NamedTuple):
    """One of the parts that name a frame."""

    name: str
    values: int
    example: str


class SeriesSetup(NamedTuple):
    """What holds for the series of one name."""

    name: str
    unit: str
    nature: str  # as declared, or empty
    told: str  # the nature that the values suggest; empty while they are too few


@dataclass(frozen=True)
class InForce:
    """What holds for an observable, whether it was set, inherited or told from the data."""

    clock: Clock
    schedule: Schedule
    shared: Schedule  # the workspace's, which holds where the observable sets nothing
    closed: float  # the share of rows that lie outside the open hours
    dimensions: tuple[Dimension, ...]
    series: tuple[SeriesSetup, ...]
    series_left_out: int


@dataclass(frozen=True)
class Outlook:
    """What a change of an observable's set-up would lead to."""

    faults: dict[str, str] = field(default_factory=dict)  # why a value is refused, by its key
    needs: Literal["nothing", "detection", "reading"] = "nothing"
    in_force: InForce | None = None  # after the change, unless there are faults


@dataclass(frozen=True)
class LimitTrial:
    """The alerts that a limit would have raised, and one of its series to draw them on."""

    alerts: pd.DataFrame  # frame, series, time, value, since and until; times in nanoseconds
    series: pd.DataFrame  # frame, series and alerts of all that it concerns, most alerts first
    first: int  # of the rows that were tried
    last: int
    is_whole: bool  # whether those are all the rows, and not only the latest
    clock: Clock
    shown: tuple[str, str]  # a frame and a series
    unit: str
    time: Ints  # its points, thinned for drawing
    value: Floats
