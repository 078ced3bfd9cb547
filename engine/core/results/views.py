"""What the engine hands to pages and plots. Times are nanoseconds on the record's clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Floats, Ints
from engine.core.limits import Limit
from engine.core.results.explanation import Explanation
from engine.core.time.clock import Clock
from engine.core.vocabulary import Label, SeriesKey


@dataclass(frozen=True)
class ObservableStatus:
    """An observable's size, freshness and troubles."""

    name: str
    source: str  # in words, with no password
    clock: Clock
    frames: int
    series: tuple[str, ...]
    points: int
    first: int | None
    last: int | None
    stale: int  # series whose values, settings or model changed since they were detected
    notes: tuple[str, ...]
    error: str | None  # from the last update, if it failed
    updated_at: float | None  # seconds since the epoch
    detected_at: float | None
    all_series: int = 0  # of all frames
    too_short: int = 0  # those of them that have too few points to be judged
    points_needed: int = 0


FreshnessState = Literal["current", "quiet", "behind", "failing", "archive"]


@dataclass(frozen=True)
class Freshness:
    """How far a source trails the clock. It is `quiet` while it has no new rows, nor is overdue."""

    observable: str
    state: FreshnessState
    lag: float | None  # seconds since its newest row
    is_open: bool = False  # whether that row may still grow, and so is not judged yet


@dataclass(frozen=True)
class SilentFrame:
    """A frame that used to report regularly, and is missing from the newest data."""

    observable: str
    frame: str
    last: int  # its newest row
    clock: Clock


@dataclass(frozen=True)
class FilePreview:
    """How some files would be read. With an `error`, only `cells` may be filled."""

    cells: dict[str, list[str]]  # the first rows as written, by column
    error: str | None = None
    columns: dict[str, list[str] | str] = field(default_factory=dict)  # by role: time, key, values
    notes: tuple[str, ...] = ()
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # by time as text and by frame
    clock: Clock | None = None
    frames: int = 0
    points: int = 0
    first: int = 0
    last: int = 0
    proposal: dict[str, str] = field(default_factory=dict)  # options, if the rows look like events


@dataclass(frozen=True)
class RawEvents:
    """The source's own rows in one bucket."""

    rows: pd.DataFrame  # as text, but for what is measured
    clock: Clock
    first: int
    width: int  # of the bucket, in nanoseconds
    is_partial: bool  # the search stopped at its limit of rows or of time


@dataclass(frozen=True)
class RunRecord:
    """One update or detection in the history of runs."""

    task: str
    status: str  # running, done, failed or interrupted
    summary: str
    started_at: float
    ended_at: float | None


@dataclass(frozen=True)
class Page:
    """Some rows of a longer table."""

    rows: pd.DataFrame
    total: int  # the rows on all pages


@dataclass(frozen=True)
class HeatMap:
    """The worst frames against periods of time."""

    counts: pd.DataFrame  # as `Browser.counts_over_time`, in the same periods
    frames: list[str]  # the worst first
    all_frames: int  # that have anomalies
    starts: Ints  # of the periods, on the wall clock
    period: int
    severity: Floats  # the worst of each frame and period; NaN where there is none
    anomalies: Ints
    zones: list[str]  # of the wall clocks that are shown


@dataclass(frozen=True)
class Span:
    """A named stretch of time, such as a known event. Both ends are included."""

    name: str
    first: int
    last: int


@dataclass(frozen=True)
class PointLabel:
    """The label that stands at one point of a series."""

    time: int
    value: float | None
    label: Label
    note: str
    author: str
    created_at: float


@dataclass(frozen=True)
class SeriesView:
    """One series in a time range, thinned for drawing. Extremes and marked points are kept."""

    key: SeriesKey
    clock: Clock
    rows: Ints  # each drawn point's row in the whole series
    time: Ints
    value: Floats
    expected: Floats  # NaN where there is none, as when the range is too long to recompute
    low: Floats
    high: Floats
    anomalies: pd.DataFrame  # the anomaly table, with times in nanoseconds
    labels: tuple[PointLabel, ...]
    events: tuple[Span, ...]
    points: int  # in the range, before thinning
    anomalies_left_out: int  # the least severe, where there are too many to draw
    unit: str = ""
    limits: tuple[Limit, ...] = ()  # those declared for this series
    silent_until: int | None = None  # how far a silence reaches past the last drawn point
    slow_change: tuple[Floats, Floats] | None = (
        None  # the running mean and its limit; NaN elsewhere
    )

    @property
    def shown_times(self) -> Ints:
        """The times that an axis must hold, in order. A silence has some that are no point's."""
        end = [] if self.silent_until is None else [self.silent_until]
        return np.union1d(self.time, np.array([*self.anomalies["time"], *end], np.int64))


@dataclass(frozen=True)
class PointView:
    """One point, with why it was flagged or not."""

    key: SeriesKey
    clock: Clock
    time: int
    explanation: Explanation
    anomalies: pd.DataFrame  # those at this point, with times in nanoseconds
    label: PointLabel | None
    around: pd.DataFrame  # time in nanoseconds, value and expected of the rows nearby
    unit: str = ""
    surroundings: tuple[int, int] = (0, 0)  # the times in which to show it and its episodes


@dataclass(frozen=True)
class Download:
    """A file that is made as it is read. Read either its `chunks` or its `tables`, once."""

    filename: str
    mimetype: str
    chunks: Iterator[bytes]
    tables: Iterator[pa.Table]  # its rows, some at a time
