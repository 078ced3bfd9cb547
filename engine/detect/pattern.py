"""Levels and shapes that a series has not shown before."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.baseline import LONG_RUN, smooth, typical_moves
from engine.detect.kernel import in_place
from engine.detect.peaks import Stretches
from engine.detect.records import RecordRule, against_record, record_mean
from engine.detect.seasonality import Calendar, learn_season

LEVEL_POINTS = 12
RANGE_POINTS = 32
SEGMENT, SEGMENTS = 8, 12  # a shape is the means of 12 segments of 8 points
EARLIER_SHAPES = 768  # the most that one is compared with

LEVEL = RecordRule(0.05, 7.0, 8.0, 400)
SLOT = RecordRule(0.1, 8.0, 2.8, 400)
RHYTHM = RecordRule(0.8, 3.0, 8.0, 400)
SHAPE = RecordRule(0.05, 10.0, 6.0, 200)


class Unseasonal(NamedTuple):
    point: Floats
    lately: Floats


def swings(value: Floats, offsets: Ints) -> Floats:
    """Distances from the long-run mean."""
    return value - smooth(value, offsets, LONG_RUN)


def level_signal(swing: Floats, stretches: Stretches) -> Floats:
    return against_record(smooth(swing, stretches.offsets, LEVEL_POINTS), stretches, LEVEL)


def unseasonal_signals(swing: Floats, calendar: Calendar, stretches: Stretches) -> Unseasonal:
    """Against the time of day alone, which the recent median hides: a morning without its rise."""
    move = typical_moves(swing, stretches.offsets)
    season = learn_season(swing / move, stretches.offsets, calendar.slots(minutes=15))
    miss = (swing - season.effect * move) / season.scatter
    unknown = (season.visits < 2) | np.isnan(miss)
    lately = smooth(np.where(unknown, 0, miss), stretches.offsets, LEVEL_POINTS)
    miss[unknown] = lately[unknown] = np.nan
    return Unseasonal(
        against_record(miss, stretches, SLOT), against_record(lately, stretches, RHYTHM)
    )


def range_signal(value: Floats, stretches: Stretches) -> Floats:
    return record_mean(smooth(value, stretches.offsets, RANGE_POINTS), stretches)


def shape_signal(value: Floats, stretches: Stretches) -> Floats:
    distance = np.full(len(value), np.nan)
    means = np.empty(np.diff(stretches.offsets).max(initial=0) // SEGMENT)
    _nearest_shapes(distance, means, np.empty(EARLIER_SHAPES), value, stretches.offsets)
    return against_record(distance, stretches, SHAPE)


@in_place
def _nearest_shapes(
    distance: Floats, means: Floats, squares: Floats, value: Floats, offsets: Ints
) -> None:
    """After every second segment, the distance to the nearest earlier shape that does not overlap.

    It is negative if the latest segment lies below that shape's.
    """
    for series in range(len(offsets) - 1):
        start = offsets[series]
        for k in range((offsets[series + 1] - start) // SEGMENT):
            end, total = start + (k + 1) * SEGMENT, 0.0
            for point in value[end - SEGMENT : end]:
                total += point
            means[k] = total / SEGMENT
            count = min(k + 2 - 2 * SEGMENTS, len(squares))
            if count < SEGMENTS or k % 2 == 0:
                continue
            latest = means[k + 1 - SEGMENTS : k + 1]
            earlier = means[k + 2 - 2 * SEGMENTS - count :]
            for j in range(count):
                total = 0.0
                for segment in range(SEGMENTS):
                    total += (latest[segment] - earlier[j + segment]) ** 2
                squares[j] = total
            nearest, least = 0, squares[0]
            for j in range(count):
                if squares[j] < least:
                    nearest, least = j, squares[j]
            sign = -1.0 if means[k] < earlier[nearest + SEGMENTS - 1] else 1.0
            distance[end - 1] = sign * np.sqrt(least / SEGMENTS)
