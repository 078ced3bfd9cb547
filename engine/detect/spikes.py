"""Single points that deserve an alert: a miss far beyond the usual ones, or a new record."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.detect.baseline import Baseline
from engine.detect.kernel import in_place, step
from engine.detect.peaks import STRETCH, Peaks, Stretches
from engine.detect.seasonality import MINUTES_A_DAY, Calendar

WARM_UP = 2 * STRETCH


class _Limit(NamedTuple):
    """The limit is a peak times (`base` + `per_skew` × the skew towards this side)."""

    base: float
    per_skew: float


DAILY = _Limit(3.3, 0.8)  # on the usual peak
INTRADAY = _Limit(3.4, 0.5)  # on the high peak, since a day has so many more chances to alert
CAUTION = 40  # limits are doubled after this many points, and tighten from there
MOST_SKEW = 10.0
HABIT = 1.5  # times the miss that recurs at this time of day

RECORD_MARGIN = 0.03  # of the range so far
RECORD_CAUTION = 400
RECORD_SURPRISE = 2.7  # usual peaks

FIRST_MOVE = 0.01  # of the level, for a series that has never moved
FIRST_MOVE_FROM_ZERO = 6 * STRETCH  # zeros before a first value is not just a sparse series


@dataclass(frozen=True)
class Band:
    """How far below and above `expected` a point may lie before it alerts; NaN in warm-up."""

    below: Floats
    above: Floats
    surprise: Floats  # the miss, in usual peaks on its side
    skew: Floats  # by stretch: the larger side's usual peak over the smaller's


def fit_band(
    batch: SeriesBatch,
    baseline: Baseline,
    stretches: Stretches,
    daily: bool,
    calendar: Calendar | None,
) -> Band:
    unit, at = baseline.unit, stretches.of_point
    miss = (batch.value - baseline.expected) / unit
    moves = np.where(batch.value != baseline.level, miss, np.nan)
    up, down = stretches.peaks(moves), stretches.peaks(moves, sign=-1.0)
    up, down = _floored(up, down), _floored(down, up)
    above, below = _limit(up, down, daily)[at], _limit(down, up, daily)[at]
    if calendar and not daily:
        _widen_by_habit(above, miss, batch.offsets, calendar.minute, np.empty((4, 48)))
        _widen_by_habit(below, -miss, batch.offsets, calendar.minute, np.empty((4, 48)))
    above *= unit
    below *= unit
    _first_moves(above, below, baseline.level, baseline.move, batch.offsets)
    surprise = miss / np.where(miss > 0, up.usual[at], down.usual[at])
    skew = np.minimum(np.maximum(up.usual / down.usual, down.usual / up.usual), MOST_SKEW)
    return Band(below, above, surprise, skew)


def spike_signal(value: Floats, expected: Floats, band: Band) -> Floats:
    miss = value - expected
    return miss / np.where(miss > 0, band.above, band.below)


def record_signal(value: Floats, band: Band, stretches: Stretches, daily: bool) -> Floats:
    """`value` must be free of the calendar's wide days, or each expiry day would set a record."""
    top, bottom = stretches.peaks(value), stretches.peaks(value, sign=-1.0)
    caution = (RECORD_CAUTION / top.points) ** 2 * band.skew**3
    beyond = beyond_range(value, top, bottom, RECORD_MARGIN * (1 + caution), stretches)
    agreeing = np.maximum(band.surprise * np.sign(beyond), 0) / RECORD_SURPRISE
    return np.copysign(np.minimum(np.abs(beyond), agreeing), beyond)


def beyond_range(
    value: Floats, top: Peaks, bottom: Peaks, margin: Floats, stretches: Stretches
) -> Floats:
    """±1 at `margin` (a share of the range) outside the range; a quarter of it counts 1 more."""
    span = top.record + bottom.record
    span[span == 0] = np.nan
    at = stretches.of_point
    offset = (value - (top.record - span / 2)[at]) * (4 / span)[at]
    return np.copysign(np.maximum(np.abs(offset) - (1 + 4 * margin)[at], 0), offset)


def _floored(side: Peaks, other: Peaks) -> Peaks:
    """A side on which the series hardly ever moves borrows its yardstick from the other."""
    least = np.maximum(other.usual / MOST_SKEW, 0.2)
    return side._replace(usual=np.maximum(side.usual, least), high=np.maximum(side.high, least))


def _limit(side: Peaks, other: Peaks, daily: bool) -> Floats:
    peak, limit = (side.usual, DAILY) if daily else (side.high, INTRADAY)
    factor = limit.base + limit.per_skew * side.usual / other.usual
    return peak * factor * (1 + CAUTION / side.points)


@step
def _middle(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@in_place
def _widen_by_habit(limit: Floats, miss: Floats, offsets: Ints, minute: Ints, days: Floats) -> None:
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
            habit = _middle(days[today - 1, now], days[today - 2, now], days[today - 3, now])
            if HABIT * habit > limit[i]:
                limit[i] = HABIT * habit
            for k in (now - 1, now, (now + 1) % half_hours):
                if miss[i] > days[today, k]:
                    days[today, k] = miss[i]


@in_place
def _first_moves(above: Floats, below: Floats, level: Floats, move: Floats, offsets: Ints) -> None:
    """A series that has never moved has no yardstick but its level."""
    for series in range(len(offsets) - 1):
        for i in range(offsets[series] + WARM_UP, offsets[series + 1]):
            if not np.isnan(move[i]):
                break
            if level[i] != 0 or i - offsets[series] >= FIRST_MOVE_FROM_ZERO:
                above[i] = below[i] = FIRST_MOVE * abs(level[i])
