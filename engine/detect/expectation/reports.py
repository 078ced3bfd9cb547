"""Writes down what was expected of a row, in the series' own unit."""

from typing import NamedTuple

import numpy as np

from engine.core.time.clock import DAY
from engine.detect.expectation import nature, records
from engine.detect.expectation.calibration import FALL, RISE
from engine.detect.expectation.level import rows_of, usual_miss
from engine.detect.expectation.nature import State
from engine.detect.expectation.results import Detail, Expectation
from engine.detect.expectation.row import Row, Rules, Series
from engine.detect.expectation.surprise import RECORD_CHANCE, Surprise, row_limit, takes_records
from engine.detect.kernel import rare_step, step

_YOUNG = 250  # rows
_LONGEST_ONSET = 250 * DAY

FIELDS = [("size", np.float64)]  # of the latest miss


class Bounds(NamedTuple):
    """What a value is given on top of, and cannot pass."""

    before: float  # a counter's last reading; else 0
    ceiling: float


@step
def _value(state: State, series: Series, row: Row, bounds: Bounds, level: float) -> float:
    value = nature.from_scale(state, series.signed, level + row.season.effect)
    return min(bounds.before + value, bounds.ceiling)


@step
def without_rhythms(state: State, series: Series, row: Row) -> float:
    """What the pulse detectors see. An effect that is lost in the noise is left in."""
    moved = (row.season.effect - state.recent_effect) * row.unit
    noise = usual_miss(state) * row.unit + state.grain
    if abs(moved) <= noise:
        return row.value
    level = nature.from_scale(state, series.signed, row.plain + state.recent_effect)
    return level + np.sign(moved) * noise


@step
def report(
    found: Expectation,
    at: int,
    state: State,
    series: Series,
    row: Row,
    surprise: Surprise,
    room: float,
    bounds: Bounds,
) -> None:
    found.expected[at] = min(bounds.before + row.expected, bounds.ceiling)
    found.seasonal_move[at] = (row.season.effect - state.latest_effect) * row.unit
    found.is_young[at] = state.learnt < _YOUNG and nature.is_slow(state) and not row.is_price
    found.size_before[at] = state.size
    found.size[at] = state.size = (row.plain - row.normal) / (usual_miss(state) * row.scatter)
    found.spike[at], found.record[at] = surprise.spike / room, surprise.record / room
    found.level[at] = surprise.level / room
    if abs(surprise.level) > 1:
        reference = state.normal if state.side else state.references[surprise.scale]
        found.reference[at] = _value(state, series, row, bounds, reference)
        # A price may lie above its slowest mean for years, and that is not when its trouble began.
        is_recent = not nature.is_slow(state) or row.time - state.crossed_at < _LONGEST_ONSET
        if (
            abs(surprise.spike) <= 1
            and abs(surprise.record) <= 1
            and state.crossed_at
            and is_recent
        ):
            found.since[at] = state.crossed_at


@rare_step
def draw(
    detail: Detail,
    at: int,
    state: State,
    series: Series,
    row: Row,
    surprise: Surprise,
    room: float,
    bounds: Bounds,
    rules: Rules,
) -> None:
    low = _value(state, series, row, bounds, row.lowest - room * surprise.below)
    high = _value(state, series, row, bounds, row.highest + room * surprise.above)
    if takes_records(state, row, rules) and room < records.MOST_SURPRISE:
        low = max(low, _record_edge(state, series, row, FALL, room, bounds, rules))
        high = min(high, _record_edge(state, series, row, RISE, room, bounds, rules))
    detail.low[at], detail.high[at] = low, high

    mean, reference = state.means[surprise.scale], state.references[surprise.scale]
    limit = reference + np.sign(mean - reference) * room * surprise.mean_limit
    detail.mean[at] = _value(state, series, row, bounds, mean)
    detail.mean_limit[at] = _value(state, series, row, bounds, limit)
    detail.mean_rows[at] = rows_of(surprise.scale)
    usual = row.normal + state.recent_effect - row.season.effect
    detail.usual[at] = _value(state, series, row, bounds, usual)
    detail.scatter[at], detail.room[at] = row.season.scatter, room


@step
def _record_edge(
    state: State, series: Series, row: Row, side: int, room: float, bounds: Bounds, rules: Rules
) -> float:
    """Beyond this a row would set a record, and be beyond chance."""
    sign, ease = 1.0 - 2 * side, room / rules.eagerness
    needed = records.record_limit(state, side, 0, row.scatter, rules.fitted) * ease
    usual = bounds.before + row.value - state.raw_misses[0]
    record = usual + sign * max(needed, state.records[side, 0])
    least = RECORD_CHANCE * usual_miss(state) * row.scatter
    chance = sign * row_limit(state, series, row, side, least) * ease
    chance = _value(state, series, row, bounds, (row.lowest if side else row.highest) + chance)
    return sign * max(sign * record, sign * chance)
