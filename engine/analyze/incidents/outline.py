"""What grouping needs to know of an observable: its rhythm of rows, and its tree of frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Ints
from engine.core.hierarchy import Path, group_sizes, path_of
from engine.core.time.clock import DAY, MINUTE, Clock, Stamps

_LONG_WEEKEND = 4 * DAY
_WIDE = 32  # a frame with more series is a table of many things, and not one thing


class Outline:
    def __init__(
        self, clock: Clock, times: Ints, newest: int, series_of: Mapping[str, Sequence[str]]
    ) -> None:
        """`times` are those of its longest series; `series_of` names each frame's series."""
        self.clock = clock
        self.times = times
        self.newest = newest
        self.step = _usual_step(times, clock)
        self._wide = {frame for frame, names in series_of.items() if len(names) > _WIDE}
        self.sizes = group_sizes(
            self.path(frame, name)
            for frame, names in series_of.items()
            for name in (names if frame in self._wide else names[:1])
        )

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

    def is_wide(self, frame: str) -> bool:
        return frame in self._wide

    def path(self, frame: str, series: str) -> Path:
        return (*path_of(frame), series) if frame in self._wide else path_of(frame)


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
