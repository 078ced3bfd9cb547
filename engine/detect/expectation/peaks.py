"""A series' own past as its yardstick: the peak of a measure in each stretch of 16 points.

An incident fills few stretches, however many points it has, so it barely moves the usual peak.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats, Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.time.clock import MINUTE
from engine.detect.kernel import in_place, step

STRETCH = 16
SLOW_STEP = 45 * MINUTE


class Peaks(NamedTuple):
    """For each stretch, of the stretches before it. NaN while there are none."""

    usual: Floats  # the median peak
    high: Floats  # exceeded in one stretch of ten
    record: Floats
    points: Floats  # how many points they stand for


class Range(NamedTuple):
    """For each stretch, of the stretches before it."""

    low: Floats
    high: Floats
    points: Floats


@dataclass(frozen=True)
class Stretches:
    offsets: Ints  # of each series' points
    starts: Ints  # of each series' stretches
    first: Ints  # each stretch's first point, and then the end
    memory: int  # stretches
    slow: Bools  # whether the stretch before had about a point an hour, or fewer

    @classmethod
    def of(cls, batch: SeriesBatch, history: int) -> "Stretches":
        counts = -(-batch.lengths // STRETCH)
        starts = offsets_of(counts)
        shift = np.repeat(batch.offsets[:-1] - starts[:-1] * STRETCH, counts)
        first = np.append(np.arange(starts[-1]) * STRETCH + shift, batch.offsets[-1])
        steps = np.diff(batch.time, prepend=0)
        steps[batch.offsets[:-1][counts > 0]] = 2**62
        quickest = np.minimum.reduceat(steps, first[:-1])
        slow = np.roll(quickest, 1) > SLOW_STEP
        return cls(batch.offsets, starts, first, history // STRETCH, slow)

    def of_points(self, points: Ints) -> Ints:
        return np.searchsorted(self.first, points, side="right") - 1

    def spread(self, by_stretch: Floats) -> Floats:
        """Each stretch's number, for each of its points."""
        return np.repeat(by_stretch, np.diff(self.first))

    def peaks(self, measure: Floats, *, sign: float = 1.0, lag: int = 0) -> Peaks:
        """Of `sign * measure`, leaving out NaN and the latest `lag` stretches."""
        peaks = Peaks(*np.empty((4, self.starts[-1])))
        _rank(peaks, np.empty(self.memory), self._tops(measure, sign), self.starts, lag)
        return peaks

    def extremes(self, measure: Floats) -> Range:
        low, high, points = np.empty((3, self.starts[-1]))
        _records(low, points, self._tops(measure, -1.0), self.starts, self.memory)
        _records(high, points, self._tops(measure, 1.0), self.starts, self.memory)
        return Range(-low, high, points)

    def _tops(self, measure: Floats, sign: float) -> Floats:
        tops = np.empty(self.starts[-1])
        _fill_tops(tops, measure, self.first, sign)
        return tops


@in_place
def _fill_tops(tops: Floats, measure: Floats, first: Ints, sign: float) -> None:
    for stretch in range(len(tops)):
        top = -np.inf
        for point in measure[first[stretch] : first[stretch + 1]]:
            top = sign * point if sign * point > top else top
        tops[stretch] = top


@step
def _place_of(ranked: Floats, count: int, top: float) -> int:
    """How many of the first `count` sorted peaks are lower."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ranked[middle] < top else (low, middle)
    return low


@step
def _replace(ranked: Floats, leaving: int, count: int, top: float) -> None:
    """Take out the peak at `leaving`, and put `top` where it belongs among `count` others."""
    place = _place_of(ranked, count, top)
    if place > leaving:
        place -= 1
        between = ranked[leaving : place + 1]
        for k in range(len(between) - 1):
            between[k] = between[k + 1]
    else:
        between = ranked[place : leaving + 1][::-1]
        for k in range(len(between) - 1):
            between[k] = between[k + 1]
    ranked[place] = top


@in_place
def _rank(peaks: Peaks, ranked: Floats, tops: Floats, starts: Ints, lag: int) -> None:
    for series in range(len(starts) - 1):
        count, oldest = 0, starts[series]
        for stretch in range(starts[series], starts[series + 1]):
            newest = stretch - 1 - lag
            if newest >= starts[series] and tops[newest] > -np.inf:
                leaving = count
                if count == len(ranked):
                    while tops[oldest] == -np.inf:
                        oldest += 1
                    leaving = _place_of(ranked, count, tops[oldest])
                    oldest += 1
                _replace(ranked, leaving, count, tops[newest])
                count = min(count + 1, len(ranked))
            peaks.usual[stretch] = ranked[count // 2] if count else np.nan
            peaks.high[stretch] = ranked[int(0.9 * (count - 1) + 0.5)] if count else np.nan
            peaks.record[stretch] = ranked[count - 1] if count else np.nan
            peaks.points[stretch] = count * STRETCH


@in_place
def _records(record: Floats, points: Floats, tops: Floats, starts: Ints, memory: int) -> None:
    for series in range(len(starts) - 1):
        holder = starts[series]
        for stretch in range(starts[series], starts[series + 1]):
            first = max(starts[series], stretch - memory)
            rivals = stretch - 1
            if holder < first:  # the record has been forgotten
                holder = rivals = first
            for rival in range(max(rivals, first), stretch):
                holder = rival if tops[rival] >= tops[holder] else holder
            record[stretch] = tops[holder] if stretch > first else np.nan
            points[stretch] = (stretch - first) * STRETCH
