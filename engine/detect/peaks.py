"""A series' own past as its yardstick: the peak of a measure in each stretch of 16 points.

An incident fills few stretches, however many points it has, so it barely moves the usual peak.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import offsets_of
from engine.detect.kernel import in_place, step

STRETCH = 16


class Peaks(NamedTuple):
    """For each stretch, of the stretches before it. NaN while there are none."""

    usual: Floats  # the median peak
    high: Floats  # exceeded in one stretch of ten
    record: Floats
    points: Floats  # how many points they stand for


@dataclass(frozen=True)
class Stretches:
    offsets: Ints  # of each series' points
    starts: Ints  # of each series' stretches
    of_point: Ints
    memory: int  # stretches

    @classmethod
    def of(cls, offsets: Ints, history: int) -> "Stretches":
        lengths = np.diff(offsets)
        starts = offsets_of(-(-lengths // STRETCH))
        shift = np.repeat(starts[:-1] * STRETCH - offsets[:-1], lengths)
        return cls(offsets, starts, (np.arange(offsets[-1]) + shift) // STRETCH, history // STRETCH)

    def peaks(self, measure: Floats, *, sign: float = 1.0, lag: int = 0) -> Peaks:
        """Of `sign * measure`, leaving out NaN and the latest `lag` stretches."""
        tops = np.empty(self.starts[-1])
        _tops(tops, measure, self.offsets, sign)
        peaks = Peaks(*np.empty((4, len(tops))))
        _rank(peaks, np.empty(self.memory + 1), tops, self.starts, lag)
        return peaks


@in_place
def _tops(tops: Floats, measure: Floats, offsets: Ints, sign: float) -> None:
    stretch = 0
    for series in range(len(offsets) - 1):
        for start in range(offsets[series], offsets[series + 1], STRETCH):
            top = -np.inf
            for point in measure[start : min(start + STRETCH, offsets[series + 1])]:
                top = sign * point if sign * point > top else top
            tops[stretch] = top
            stretch += 1


@step
def _replace(ranked: Floats, place: int, count: int, top: float) -> None:
    """Put `top` in the place of one of `count` sorted peaks, and keep them sorted."""
    while place > 0 and ranked[place - 1] > top:
        ranked[place] = ranked[place - 1]
        place -= 1
    while place < count - 1 and ranked[place + 1] < top:
        ranked[place] = ranked[place + 1]
        place += 1
    ranked[place] = top


@step
def _place_of(ranked: Floats, count: int, top: float) -> int:
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ranked[middle] < top else (low, middle)
    return low


@in_place
def _rank(peaks: Peaks, ranked: Floats, tops: Floats, starts: Ints, lag: int) -> None:
    for series in range(len(starts) - 1):
        count, oldest = 0, starts[series]
        for stretch in range(starts[series], starts[series + 1]):
            newest = stretch - 1 - lag
            if newest >= starts[series] and tops[newest] > -np.inf:
                if count < len(ranked) - 1:
                    count += 1
                    place = count - 1
                else:
                    while tops[oldest] == -np.inf:
                        oldest += 1
                    place = _place_of(ranked, count, tops[oldest])
                    oldest += 1
                _replace(ranked, place, count, tops[newest])
            peaks.usual[stretch] = ranked[count // 2] if count else np.nan
            peaks.high[stretch] = ranked[int(0.9 * (count - 1) + 0.5)] if count else np.nan
            peaks.record[stretch] = ranked[count - 1] if count else np.nan
            peaks.points[stretch] = count * STRETCH
