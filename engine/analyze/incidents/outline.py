"""What grouping needs to know of an observable: its rhythm, its frames and their traffic."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.core.dimensions import Dimensions, Place
from engine.core.hierarchy import Path, group_sizes, path_of
from engine.core.results.departures import FEWEST
from engine.core.time.clock import DAY, MINUTE, Clock, Stamps
from engine.core.units import Units

_LONG_WEEKEND = 4 * DAY
_HANDFUL = 10  # series, among which every alert is worth an incident
_WIDE = 32  # a frame with more series is a table of many things, and not one thing


@dataclass(frozen=True)
class Traits:
    """What an observable's settings and last detection add to its outline."""

    dimensions: Dimensions
    shares: Floats  # of the traffic, for each of the dimensions' frames
    oldest: int  # its first time
    units: Units | None = None
    picks_alerts: bool = True  # else every anomaly is one
    is_judged: bool = False  # whether the system layer has seen it
    behind: Collection[tuple[str, str]] = ()  # the frame and name of series without the newest row


class Tree:
    """An observable's frames, as dotted names nest them."""

    def __init__(self, series_of: Mapping[str, Sequence[str]]) -> None:
        """`series_of` names each frame's series."""
        self.series = sum(map(len, series_of.values()))
        self._wide = {frame for frame, names in series_of.items() if len(names) > _WIDE}
        self.path = cache(self._path)
        self.sizes = group_sizes(
            self.path(frame, name)
            for frame, names in series_of.items()
            for name in (names if frame in self._wide else names[:1])
        )

    def is_wide(self, frame: str) -> bool:
        return frame in self._wide

    def _path(self, frame: str, series: str) -> Path:
        return (*path_of(frame), series) if frame in self._wide else path_of(frame)


class Outline:
    def __init__(
        self,
        clock: Clock,
        times: Ints,
        newest: int,
        tree: Tree,
        traits: Traits,
    ) -> None:
        """`times` are those of its longest series."""
        self.dimensions, self.shares = traits.dimensions, traits.shares
        self.oldest, self.units, self.behind = traits.oldest, traits.units, traits.behind
        self.series, self.sizes = tree.series, tree.sizes
        self.path, self.is_wide = tree.path, tree.is_wide
        self.has_budget = traits.picks_alerts and self.series > _HANDFUL
        frames = len(self.dimensions.frames)
        self.is_pooled = traits.is_judged and frames < FEWEST <= self.series / frames
        self.share_of = cache(self._share_of)
        self.clock = clock
        self.times = times
        self.newest = newest
        self.step = _usual_step(times, clock)

    @property
    def covers(self) -> int:
        """How long after its stamp a row still lasts."""
        return min(self.step, DAY) - 1

    def around(self, local: int, rows: int) -> tuple[int, int]:
        """The local times so many rows before and after this one."""
        time = self.clock.parse(Clock(Stamps.WALL, digits=9).text(local))
        row = int(self.times.searchsorted(time))
        ends = self.times[np.clip([row - rows, row + rows], 0, len(self.times) - 1)]
        first, last = self.clock.local(ends).tolist()
        slack = rows * self.step + _LONG_WEEKEND  # the time may lie far beyond the known rows
        return min(max(first, local - slack), local), max(min(last, local + slack), local)

    def rows_between(self, first: Any, last: Any) -> Any:
        """How many rows were due from one time to another, or between arrays of them."""
        rows = self.times.searchsorted(last, "right") - self.times.searchsorted(first)
        is_stretch = (rows == 0) | (last - first < DAY // 2)  # with no night in it
        return np.where(is_stretch, (last - first) // self.step + 1, rows)

    def next_due(self, time: Ints) -> Ints:
        """The row after each. A daily one skips the days that the observable does."""
        later = self.times[np.minimum(self.times.searchsorted(time, "right"), len(self.times) - 1)]
        is_usual = self.clock.daily & (time < later) & (later - time <= _LONG_WEEKEND)
        return np.where(is_usual, later, time + self.step)

    def last_due(self, time: Ints) -> Ints:
        """The row before each."""
        earlier = self.times[np.maximum(self.times.searchsorted(time) - 1, 0)]
        is_usual = self.clock.daily & (earlier < time) & (time - earlier <= _LONG_WEEKEND)
        return np.where(is_usual, earlier, time - self.step)

    def frame_numbers(self, frames: Sequence[str] | np.ndarray) -> Ints:
        """Each one's place among the dimensions' frames; -1 for a total."""
        return self._frames.get_indexer(frames)

    def numbers_of(self, frames: Sequence[str]) -> Ints:
        """The same, without the totals."""
        numbers = self.frame_numbers(frames)
        return numbers[numbers >= 0]

    def shares_of(self, frames: Sequence[str]) -> Floats:
        """Each one's share of the traffic; a total's is that of its frames."""
        numbers = self.frame_numbers(frames)
        shares = self.shares[numbers]
        for at in np.flatnonzero(numbers < 0).tolist():
            shares[at] = self.share_of(self.dimensions.place_of(frames[at]))
        return shares

    @cached_property
    def _frames(self) -> pd.Index:
        return pd.Index(self.dimensions.frames)

    def _share_of(self, place: Place) -> float:
        return float(self.shares[self.dimensions.within(place)].sum())


@dataclass(frozen=True)
class RowNumbers:
    """Counts time in rows, so that Monday follows Friday and the open follows the close."""

    times: Ints
    numbers: Ints
    step: int

    @classmethod
    def covering(cls, outline: Outline, more: Ints) -> "RowNumbers":
        """The outline's times, and those of `more` that fall between or beyond them."""
        known, step = outline.times, outline.step
        before = known[np.maximum(np.searchsorted(known, more, "right") - 1, 0)]
        added = np.unique(before + (more - before) // step * step)
        added = added[known[np.minimum(np.searchsorted(known, added), len(known) - 1)] != added]
        times = np.insert(known, np.searchsorted(known, added), added)
        beyond = (times[1:] > known[-1]) | (times[1:] <= known[0])
        strides = np.where(beyond, np.diff(times) // step, 1)
        return cls(times, np.append(0, np.cumsum(strides)), step)

    def of(self, time: Ints) -> Ints:
        return self.numbers[np.searchsorted(self.times, time, "right") - 1]

    def time_of(self, number: Ints) -> Ints:
        nearest = np.searchsorted(self.numbers, number, "right") - 1
        return self.times[nearest] + (number - self.numbers[nearest]) * self.step


def _usual_step(times: Ints, clock: Clock) -> int:
    if len(times) < 2:
        return DAY if clock.daily else MINUTE
    return int(np.quantile(np.diff(times[-10_000:]), 0.5, method="lower"))
