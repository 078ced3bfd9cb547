"""How far from expected a point may lie before it alerts: a multiple of the usual peak miss."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.detect.expectation.baseline import LONG_RUN, Baseline
from engine.detect.expectation.peaks import STRETCH, Peaks, Stretches
from engine.detect.expectation.seasonality import MINUTES_A_DAY, Calendar
from engine.detect.kernel import in_place, step

WARM_UP = 2 * STRETCH


class _Multiple(NamedTuple):
    """Skewed series have long tails, so the multiple grows with the skew towards its side."""

    base: float
    per_skew: float


DAILY = _Multiple(1.9, 1.15)  # of the usual peak
SLOW = _Multiple(2.0, 1.4)  # the same for hours, whose many slots are each learnt less surely
FAST = _Multiple(2.5, 1.6)  # of the high peak, since a day has so many more chances to alert
CAUTION = 40  # the band is twice as wide after this many points, and tightens from there
MOST_SKEW = 30.0
ONE_SIDED_SKEW = 4.0  # assumed of a series that only ever moves one way, such as a rare count
LEAST_PEAK = 0.2  # typical moves: a perfectly seasonal series still gets some room
HABIT = 1.5  # times the miss that recurs at this time of day
STEADY = 0.6  # a series whose high dips lose less than this share of its level never nears zero
COLLAPSE = 0.5  # in such a series, falls to less than this share are measured on a log scale
FIRST_MOVE = 0.01  # of the level, for a series that has never moved
FIRST_MOVE_FROM_ZERO = 6 * STRETCH  # zeros before a first value is more than a sparse series


class Band(NamedTuple):
    """For each point; NaN in warm-up."""

    below: Floats  # from the expected value to the band's edge
    above: Floats
    outside: Floats  # the miss, signed: ±1 on an edge
    surprise: Floats  # the miss, in usual peaks of its side
    novel: Bools  # off the level, and by more than is the habit at this time of day
    skew: Floats  # for each stretch: the larger side's usual peak over the smaller's


def fit_band(
    batch: SeriesBatch,
    baseline: Baseline,
    stretches: Stretches,
    calendar: Calendar | None,
    daily: bool,
) -> Band:
    unit = baseline.move * baseline.season.scatter
    miss = (batch.value - baseline.expected) / unit
    moves = np.where(batch.value != baseline.level, miss, np.nan)
    up, down = stretches.peaks(moves), stretches.peaks(moves, sign=-1.0)
    up, down = _floored(up, down), _floored(down, up)

    below = stretches.spread(_limit(down, up, stretches.slow, daily))
    above = stretches.spread(_limit(up, down, stretches.slow, daily))
    novel = ~np.isnan(moves)
    if calendar and not daily:
        habit = np.empty(len(miss))
        for limit, side in ((below, -miss), (above, miss)):
            _habits(habit, side, batch.offsets, calendar.minute, np.empty((4, 48)))
            np.maximum(limit, habit, out=limit)
            novel &= (side <= 0) | (side > habit)

    skew = np.maximum(up.usual / down.usual, down.usual / up.usual)
    band = Band(below, above, np.empty(len(miss)), miss, novel, skew)
    series = _Series(batch.value, baseline.level, baseline.expected, baseline.move, unit)
    _in_series_units(band, series, up, down, stretches.starts, stretches.first)
    return band


def _floored(side: Peaks, other: Peaks) -> Peaks:
    """A side on which the series hardly ever moves borrows its yardstick from the other."""
    least = other.usual / np.where(side.usual > 0, MOST_SKEW, ONE_SIDED_SKEW)
    least = np.maximum(least, LEAST_PEAK)
    return side._replace(usual=np.maximum(side.usual, least), high=np.maximum(side.high, least))


def _limit(side: Peaks, other: Peaks, slow: Bools, daily: bool) -> Floats:
    skew = side.usual / other.usual
    base, per_skew = DAILY if daily else SLOW
    slowly = side.usual * (base + per_skew * skew)
    quickly = side.high * (FAST.base + FAST.per_skew * skew)
    return np.where(slow, slowly, quickly) * (1 + CAUTION / side.points)


@step
def _middle(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@in_place
def _habits(habit: Floats, miss: Floats, offsets: Ints, minute: Ints, days: Floats) -> None:
    """A nightly job keeps no exact minute: allow what two of the last three days had about now."""
    half_hours = days.shape[1]
    for series in range(len(offsets) - 1):
        day, today = -1, 0
        for i in range(offsets[series], offsets[series + 1]):
            if minute[i] // MINUTES_A_DAY != day or i == offsets[series]:
                day, today = minute[i] // MINUTES_A_DAY, (today + 1) % 4
                for row in range(4):
                    if row == today or i == offsets[series]:
                        for k in range(half_hours):
                            days[row, k] = 0.0
            now = minute[i] % MINUTES_A_DAY // 30
            recurring = _middle(days[today - 1, now], days[today - 2, now], days[today - 3, now])
            habit[i] = HABIT * recurring
            for k in range(max(now - 1, 0), min(now + 2, half_hours)):
                if miss[i] > days[today, k]:
                    days[today, k] = miss[i]


class _Series(NamedTuple):
    value: Floats
    level: Floats
    expected: Floats
    move: Floats
    unit: Floats


@step
def _collapse(band: Band, series: _Series, i: int, level: float, usual_dip: float) -> None:
    """A positive series cannot fall by more than its level, which a wide band would never notice.

    So the edge is as many usual dips down as before, but each takes a share of what is left.
    """
    left = min((1 - usual_dip / level) ** (band.below[i] / usual_dip), COLLAPSE)
    band.below[i] = min(band.below[i], series.expected[i] - left * level)
    if series.value[i] < series.expected[i]:
        band.outside[i] = (series.value[i] - series.expected[i]) / band.below[i]
    if series.value[i] < left * level:
        on_log_scale = np.log(max(series.value[i] / level, 0.01)) / np.log(left)
        band.outside[i] = min(band.outside[i], -on_log_scale)


@in_place
def _in_series_units(
    band: Band, series: _Series, up: Peaks, down: Peaks, starts: Ints, first: Ints
) -> None:
    """Each edge also gets the smallest step seen so far, since small counts move in whole steps."""
    value = series.value
    for number in range(len(starts) - 1):
        start, smallest_step, long_run = first[starts[number]], np.inf, 0.0
        for stretch in range(starts[number], starts[number + 1]):
            for i in range(first[stretch], first[stretch + 1]):
                level, unit, seen = series.level[i], series.unit[i], i - start
                band.below[i] = band.below[i] * unit + smallest_step
                band.above[i] = band.above[i] * unit + smallest_step
                if np.isnan(unit) and seen >= (WARM_UP if level else FIRST_MOVE_FROM_ZERO):
                    band.below[i] = band.above[i] = FIRST_MOVE * abs(level)

                miss = value[i] - series.expected[i]
                band.outside[i] = miss / (band.above[i] if miss > 0 else band.below[i])
                band.surprise[i] /= up.usual[stretch] if miss > 0 else down.usual[stretch]

                long_run += (level - long_run) * (1 / min(seen + 1, LONG_RUN))
                level = min(series.expected[i], long_run)
                usual_dip = down.usual[stretch] * unit
                high_dip = down.high[stretch] * min(unit, series.move[i])
                steady = high_dip + smallest_step < STEADY * level and usual_dip < STEADY * level
                if steady and max(band.below[i], -miss) > (1 - COLLAPSE) * level:
                    _collapse(band, series, i, level, usual_dip)
                if seen and value[i] != value[i - 1]:
                    smallest_step = min(smallest_step, abs(value[i] - value[i - 1]))
