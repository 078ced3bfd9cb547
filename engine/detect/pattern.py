"""Levels and shapes that a series has not shown before. Each must beat its own record."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.baseline import smooth, typical_moves
from engine.detect.kernel import in_place
from engine.detect.peaks import STRETCH, Stretches
from engine.detect.seasonality import Calendar, learn_season
from engine.detect.spikes import beyond_range

LONG_RUN = 600
LEVEL_POINTS = 12
RHYTHM_POINTS = 4
RANGE_POINTS = 32
RANGE_LAG = 4  # stretches; a record that kept up with a slow creep would never be beaten
RANGE_MARGIN = 0.1
RANGE_CAUTION = 700
SEGMENT, SEGMENTS = 8, 12  # a shape is the means of 12 segments of 8 points


class _Record(NamedTuple):
    """The limit is the record plus a margin, kept between two multiples of ordinary peaks."""

    margin: float
    least: float  # usual peaks
    most: float  # high peaks
    caution: float  # the limit is doubled after this many points


LEVEL = _Record(0.05, 4.8, 3.5, 300)
RHYTHM = _Record(0.1, 6.0, 8.0, 300)
SHAPE = _Record(0.2, 3.0, 4.0, 200)


def level_signal(swing: Floats, stretches: Stretches) -> Floats:
    return _against_record(swing, stretches, LEVEL)


def rhythm_signal(swing: Floats, calendar: Calendar, stretches: Stretches) -> Floats:
    """The same for a time of day: a morning without its usual rise."""
    move = typical_moves(swing, stretches.offsets)
    season = learn_season(swing / move, stretches.offsets, calendar.slots(minutes=15))
    miss = (swing - season.effect * move) / season.scatter
    miss[season.visits < 2] = np.nan
    return _against_record(miss, stretches, RHYTHM)


def range_signal(value: Floats, stretches: Stretches) -> Floats:
    mean = smooth(value, stretches.offsets, RANGE_POINTS)
    top, bottom = (stretches.peaks(mean, sign=sign, lag=RANGE_LAG) for sign in (1.0, -1.0))
    margin = RANGE_MARGIN * (1 + (RANGE_CAUTION / top.points) ** 2)
    return beyond_range(mean, top, bottom, margin, stretches)


def shape_signal(value: Floats, stretches: Stretches) -> Floats:
    distance = np.full(len(value), np.nan)
    means = np.empty(np.diff(stretches.offsets).max(initial=0) // SEGMENT)
    squares = np.empty(stretches.memory * STRETCH // SEGMENT)
    _nearest_shapes(distance, means, squares, value, stretches.offsets)
    return _against_record(distance, stretches, SHAPE)


def _against_record(measure: Floats, stretches: Stretches, rule: _Record) -> Floats:
    size = np.abs(measure)
    size[size == 0] = np.nan
    peaks = stretches.peaks(size, lag=1)
    limit = np.maximum(peaks.record * (1 + rule.margin), rule.least * peaks.usual)
    limit = np.minimum(limit, rule.most * peaks.high) * (1 + (rule.caution / peaks.points) ** 2)
    return measure / limit[stretches.of_point]


@in_place
def _nearest_shapes(
    distance: Floats, means: Floats, squares: Floats, value: Floats, offsets: Ints
) -> None:
    """At each segment's end, the distance to the nearest earlier shape that does not overlap.

    It is negative if the latest segment lies below that shape's.
    """
    for series in range(len(offsets) - 1):
        start = offsets[series]
        for k in range((offsets[series + 1] - start) // SEGMENT):
            end, total = start + (k + 1) * SEGMENT, 0.0
            for point in value[end - SEGMENT : end]:
                total += point
            means[k] = total / SEGMENT
            stop = k - SEGMENTS + 1
            first = max(SEGMENTS - 1, stop - len(squares))
            if stop - first < SEGMENTS:
                continue
            for j in range(stop - first):
                squares[j] = 0.0
            for back in range(SEGMENTS):
                now, earlier = means[k - back], means[first - back : stop - back]
                for j in range(len(earlier)):
                    squares[j] += (now - earlier[j]) ** 2
            nearest, least = 0, squares[0]
            for j in range(stop - first):
                if squares[j] < least:
                    nearest, least = j, squares[j]
            below = means[k] < means[first + nearest]
            distance[end - 1] = np.sqrt(least / SEGMENTS) * (-1.0 if below else 1.0)
