"""How surprising a row is: its miss as a multiple of its limit, so that 1 is worth an alert.

The same is asked of the means of 4, 16 and 64 rows, so that a small lasting change adds up as a
spike does at once.
"""

from typing import NamedTuple

import numpy as np

from engine.detect.expectation import excursions, level, records
from engine.detect.expectation.calibration import FALL, MEANS, RISE, STRETCH, limit_of
from engine.detect.expectation.excursions import LEAST_SHIFT
from engine.detect.expectation.level import ENOUGH_MOVES, SCALES, rows_of, usual_miss
from engine.detect.expectation.nature import State, chance_of_count, from_scale
from engine.detect.expectation.row import Row, Rules, Series, nearest_level
from engine.detect.kernel import step

WARM_UP = 2 * STRETCH
RECORD_CHANCE = 4.2  # usual misses, or 3.4 deviations: a lesser record is ordinary noise
_SENT = 1.51  # just into severity 60
_FIRST_MOVE = 0.002  # of the level, for a series that has never moved
_FIRST_COUNT = 4.0  # what chance allows where there have only been zeros
_LEAST_STEPS = 3.0  # of its grain; less is rounding
_ITS_TIME = 0.25  # a move of which the rhythms undo this share is odd only for its time


class Surprise(NamedTuple):
    """Signed, and before the series' habits are allowed for."""

    spike: float
    record: float
    level: float  # of the most surprising mean
    scale: int  # of that mean
    mean_limit: float  # on the scale
    below: float  # one row's limits, on the scale
    above: float


@step
def row_limit(state: State, series: Series, row: Row, side: int, least: float) -> float:
    """On the scale: `least`, unless rounding or a count's own chance needs more."""
    if not state.moves:  # any real move is news, though there is nothing to say how large
        from_zero = _FIRST_COUNT if row.value == np.floor(row.value) else abs(row.value) / 1.2
        reach = _FIRST_MOVE * abs(row.expected) or from_zero
        return reach if series.signed else np.log1p(reach / (row.unit or 1.0))
    reach = _LEAST_STEPS * state.grain
    if series.signed:
        return max(least, reach)
    reach = max(reach, chance_of_count(row.expected, row.grain, 1.0, 1.0 - 2 * side))
    # The second conditions only save logarithms.
    if side == RISE:
        return max(least, np.log1p(reach / row.unit)) if reach > least * row.unit else least
    if reach >= row.unit:
        return np.inf
    return max(least, -np.log1p(-reach / row.unit)) if reach > least * (row.unit - reach) else least


@step
def _mean_limit(state: State, row: Row, scale: int, least: float) -> float:
    chance = chance_of_count(abs(row.expected), row.grain, 2 * rows_of(scale) - 1, 1.0)
    rounding = _LEAST_STEPS * state.grain / rows_of(scale)
    return max(least, LEAST_SHIFT * state.earlier_miss, max(chance, rounding) / row.unit)


@step
def takes_records(state: State, row: Row, rules: Rules) -> bool:
    """A price sets records all the time."""
    return rules.records and not row.is_price and state.moves > ENOUGH_MOVES


@step
def _move_means(state: State, series: Series, row: Row, rules: Rules) -> None:
    if not state.side:
        for scale in range(SCALES):
            state.calm_means[scale] = state.means[scale]
    # An erratic slot says less about the level.
    miss = (row.plain - row.normal) / max(row.season.scatter / rules.fitted.scatter_allowance, 1.0)
    most = state.highs[RISE if miss > 0 else FALL] * usual_miss(state) or np.inf
    level.move_means(state, row.normal + level.trimmed(state, miss, most))
    usual = from_scale(state, series.signed, level.usual_level(state) + row.season.effect)
    records.move_misses(state, row.value - usual)


@step
def _of_means(state: State, row: Row, rules: Rules) -> tuple[float, int, float]:
    """The surprise, scale and limit of the most surprising mean."""
    strongest, leading, its_limit = 0.0, 0, np.inf
    for scale in range(SCALES if state.moves else 0):
        if state.has_started_anew and state.level_rows <= rows_of(scale):
            break  # the mean and its reference are still of the same rows
        move = state.means[scale] - state.references[scale]
        size, limit = (
            abs(move) * rules.eagerness,
            limit_of(state, MEANS + scale) * state.earlier_miss,
        )
        if size > abs(strongest) * limit:  # only saves roots
            limit = _mean_limit(state, row, scale, limit)
        surprise = size / limit
        is_record = not state.side and records.is_record(state, scale + 1, move)
        if is_record and takes_records(state, row, rules):
            error = state.earlier_miss / np.sqrt(2 * rows_of(scale) - 1)
            chance = _mean_limit(state, row, scale, rules.fitted.mean_record_chance * error)
            beyond = records.as_record(state, scale + 1, row.scatter, rules.fitted)
            as_record = min(size / chance, beyond * rules.eagerness, records.MOST_SURPRISE)
            surprise = max(surprise, as_record)
        only_for_its_time = (state.recent_effect - row.season.effect) / move > _ITS_TIME
        if surprise > abs(strongest) and (rules.unseasonal or not only_for_its_time):
            strongest, leading, its_limit = surprise * np.sign(move), scale, abs(move) / surprise
    if abs(strongest) > 1 and not state.side:
        side = np.sign(strongest)
        strongest = side * max(abs(strongest), _heading_for(state, row, side) * rules.eagerness)
    return strongest, leading, its_limit


@step
def _heading_for(state: State, row: Row, side: float) -> float:
    """The surprise that the means will reach if the last two rows are the new level. So a step
    alerts once, as severely as it deserves, and not again as the means catch up with it."""
    most = 0.0
    for scale in range(SCALES):
        reference = state.references[scale]
        move = min(side * (row.plain - reference), side * (state.before - reference))
        least = limit_of(state, MEANS + scale) * state.earlier_miss
        most = max(most, (move - state.earlier_miss) / _mean_limit(state, row, scale, least))
    return min(most, _SENT)


@step
def measure(state: State, series: Series, row: Row, rules: Rules) -> Surprise:
    """Move the means on by this row, and set it and them against their limits."""
    usual, miss = usual_miss(state) * row.scatter, row.plain - nearest_level(row)
    above = row_limit(state, series, row, RISE, limit_of(state, RISE) * usual) / rules.eagerness
    below = row_limit(state, series, row, FALL, limit_of(state, FALL) * usual) / rules.eagerness
    _move_means(state, series, row, rules)
    if state.learnt < WARM_UP:
        return Surprise(0.0, 0.0, 0.0, 0, np.inf, below, above)
    spike, record = miss / (above if miss > 0 else below) if miss else 0.0, 0.0
    if records.is_record(state, 0, miss) and takes_records(state, row, rules):
        chance = row_limit(state, series, row, RISE if miss > 0 else FALL, RECORD_CHANCE * usual)
        record = min(abs(miss) / chance, records.as_record(state, 0, row.scatter, rules.fitted))
        record = min(record * rules.eagerness, records.MOST_SURPRISE) * np.sign(miss)
    return Surprise(spike, record, *_of_means(state, row, rules), below, above)


@step
def of_one_row(series: Series, surprise: Surprise) -> float:
    stronger = surprise.spike if abs(surprise.spike) >= abs(surprise.record) else surprise.record
    return stronger if series.spikes else 0.0


@step
def overall(series: Series, surprise: Surprise, rules: Rules) -> float:
    """The surprise that counts. One row that is past its limit gives the direction."""
    sudden, slow = of_one_row(series, surprise), surprise.level if rules.levels else 0.0
    return max(abs(sudden), abs(slow)) * np.sign(sudden if abs(sudden) > 1 or not slow else slow)


@step
def room_for_habits(
    state: State, row: Row, surprise: Surprise, whole: float, rules: Rules
) -> float:
    """By how much they widen every limit here. An excursion that has alerted gets none."""
    if state.side and not state.is_habit:
        return 1.0
    room, allowed = 1.0, rules.fitted.room * row.season.habit
    if allowed:
        miss = row.plain - row.normal
        room = max(allowed / (surprise.above if miss > 0 else surprise.below), 1.0)
        if abs(whole) > room and abs(miss) < allowed:  # a mean or a record is past its limit
            room = rules.fitted.room * abs(whole)
    if abs(whole) > room and excursions.keeps_coming(state, whole, rules.fitted):
        room = rules.fitted.room * abs(whole)
    return room
