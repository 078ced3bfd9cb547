"""Levels and shapes that a series has not shown before."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.alerting.record_rules import RecordRule, against_record
from engine.detect.expectation.baseline import LONG_RUN, smooth, typical_moves
from engine.detect.expectation.peaks import Stretches
from engine.detect.expectation.seasonality import Calendar, learn_season
from engine.detect.kernel import in_place, step

LEVEL_POINTS = 12
SEGMENT, SEGMENTS = 8, 12  # a shape is the means of 12 segments of 8 points
EARLIER_SHAPES = 768  # the most that one is compared with

LEVEL = RecordRule(margin=0.04, least=5.0, most=10.0, caution=800)
SLOT = RecordRule(margin=1.0, least=8.0, most=2.8, caution=350)
RHYTHM = RecordRule(margin=0.3, least=3.2, most=10.0, caution=400)
SHAPE = RecordRule(margin=0.05, least=10.0, most=10.0, caution=300)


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


def shape_signal(value: Floats, calendar: Calendar | None, stretches: Stretches) -> Floats:
    distance, sliding = np.full(len(value), np.nan), np.empty(len(value))
    means = np.empty(np.diff(stretches.offsets).max(initial=0) // SEGMENT)
    _nearest_shapes(distance, sliding, means, np.empty(EARLIER_SHAPES), value, stretches.offsets)
    if calendar:  # a day of 23 or 25 hours has a shape of its own, and misleads the next search
        distance[calendar.after_clock_change(2 * SEGMENT * SEGMENTS, stretches.offsets)] = np.nan
    return against_record(distance, stretches, SHAPE)


@step
def _nearest_on_grid(means: Floats, latest: int, count: int, squares: Floats) -> int:
    """The last segment of the nearest of `count` shapes that end before the latest begins."""
    first = latest - SEGMENTS + 1 - count
    shape, earlier = means[latest + 1 - SEGMENTS :], means[first + 1 - SEGMENTS :]
    for j in range(count):
        total = 0.0
        for segment in range(SEGMENTS):
            total += (shape[segment] - earlier[j + segment]) ** 2
        squares[j] = total
    nearest, least = 0, squares[0]
    for j in range(count):
        if squares[j] < least:
            nearest, least = j, squares[j]
    return first + nearest


@in_place
def _nearest_shapes(
    distance: Floats, sliding: Floats, means: Floats, squares: Floats, value: Floats, offsets: Ints
) -> None:
    """After every second segment, the distance to the nearest earlier shape; negative if below it.

    The search runs segment by segment, and then point by point around the best match.
    """
    for series in range(len(offsets) - 1):
        start = offsets[series]
        points, slid = value[start : offsets[series + 1]], sliding[start + SEGMENT - 1 :]
        for i in range(len(points) - SEGMENT + 1):
            total = 0.0
            for k in range(SEGMENT):
                total += points[i + k]
            slid[i] = total / SEGMENT
        for latest in range(len(points) // SEGMENT):
            now = start + (latest + 1) * SEGMENT - 1
            means[latest] = sliding[now]
            count = min(latest + 1 - 2 * SEGMENTS, len(squares))
            if count < SEGMENTS or latest % 2 == 0:
                continue
            match = now - (latest - _nearest_on_grid(means, latest, count, squares)) * SEGMENT
            least = np.inf
            for then in range(match - SEGMENT + 1, match + SEGMENT):
                total = 0.0
                for back in range(0, SEGMENT * SEGMENTS, SEGMENT):
                    total += (sliding[now - back] - sliding[then - back]) ** 2
                least = min(least, total)
            sign = -1.0 if sliding[now] < sliding[match] else 1.0
            distance[now] = sign * np.sqrt(least / SEGMENTS)
