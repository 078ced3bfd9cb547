"""Several series on the times that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.errors import InputError
from engine.core.time.clock import Clock, Stamps

_DATES = Clock(Stamps.DATES)
_LEAST_SHARED = 0.1  # of the sparsest series' points; below it the stamps are taken not to match


class Named(NamedTuple):
    """One series. Time strictly rises, and every value is finite."""

    name: str
    time: Ints
    value: Floats

    def averaged(self, buckets: Ints) -> "Named":
        """The mean of the points in each bucket; `buckets` gives each point's."""
        time, which = np.unique(buckets, return_inverse=True)
        return Named(self.name, time, np.bincount(which, self.value) / np.bincount(which))


@dataclass(frozen=True)
class Aligned:
    """Several series with a value at each of the same times."""

    names: tuple[str, ...]
    time: Ints
    values: Floats  # series × times
    clock: Clock = _DATES

    def __len__(self) -> int:
        return len(self.time)

    def changes(self) -> "Aligned":
        """The series' changes from each time to the next."""
        return replace(self, time=self.time[1:], values=np.diff(self.values))

    def shifted(self, lag: int) -> "Aligned":
        """Pair the first series with the others some steps later. The times are the first's.

        Args:
            lag: how many steps; a negative one pairs it with their past.
        """
        early, late = lagged(len(self), lag)
        values = np.vstack([self.values[:1, early], self.values[1:, late]])
        return replace(self, time=self.time[early], values=values)

    def require(self, points: int, purpose: str) -> None:
        """Refuse, in a sentence, series that are too short or constant.

        Args:
            points: the least length.
            purpose: what they are needed for, as the sentence names it.
        """
        if len(self) < points:
            have = "has" if len(self.names) == 1 else "share"
            who = " and ".join(self.names) if len(self.names) < 4 else f"{len(self.names)} series"
            raise InputError(
                f"{who} {have} only {len(self)} points, too short for "
                f"{purpose}, which needs {points}. Widen the time range."
            )
        for name, value in zip(self.names, self.values, strict=True):
            if is_constant(value):
                raise InputError(
                    f"{name} is constant here, so nothing can move with it. "
                    "Choose another series or time range."
                )


def is_constant(value: Floats) -> bool:
    return bool(value.min() == value.max())


def lagged(size: int, lag: int) -> tuple[slice, slice]:
    """Two stretches of equal length, the second `lag` steps after the first."""
    length = max(0, size - abs(lag))
    early, late = max(0, -lag), max(0, lag)
    return slice(early, early + length), slice(late, late + length)


def align(series: Sequence[Named], clock: Clock = _DATES) -> Aligned:
    """Join on equal times. Stamps that hardly ever match are averaged to the coarsest step."""
    for one in series:
        if not len(one.time):
            raise InputError(f"{one.name} has no points in this time range. Widen it.")
    start, end = max(one.time[0] for one in series), min(one.time[-1] for one in series)
    if start > end:
        raise InputError(
            f"{' and '.join(one.name for one in series)} do not overlap in time. "
            "Choose series that cover the same period."
        )
    sparsest = min(np.count_nonzero((one.time >= start) & (one.time <= end)) for one in series)
    time = _shared_times(series)
    if len(time) < _LEAST_SHARED * sparsest:
        step = max(typical_step(one.time) for one in series)
        series = [one.averaged(one.time // step * step) for one in series]
        time = _shared_times(series)
    values = np.array([one.value[np.searchsorted(one.time, time)] for one in series])
    return Aligned(tuple(one.name for one in series), time, values, clock)


def typical_step(time: Ints) -> int:
    """The median step, and one that really occurs."""
    return int(np.quantile(np.diff(time), 0.5, method="lower")) if len(time) > 1 else 1


def _shared_times(series: Sequence[Named]) -> Ints:
    return reduce(
        lambda shared, time: np.intersect1d(shared, time, assume_unique=True),
        (one.time for one in series),
    )
