"""One row on its series' scale, and what is expected of it: the level plus the rhythms."""

from typing import NamedTuple

import numpy as np

from engine.core.natures import Nature
from engine.core.time.clock import MINUTE
from engine.detect.expectation import calibration, level, nature, rhythms
from engine.detect.expectation.nature import State
from engine.detect.expectation.rhythms import Calendar, Season, Tables
from engine.detect.fitted import Fitted
from engine.detect.kernel import step

_COUNT, _PRICE = Nature.COUNT.value, Nature.PRICE.value
_BREAK = 30  # rows that were left out, as over night
_NARROWEST = 0.25
_DEVIATION = 1.25  # of normal noise, in usual misses

FIELDS = [
    ("time", np.int64),  # of the row before
    ("value", np.float64),
    ("seasonal", np.bool_),  # whether the cycle has been round once
]


class Rules(NamedTuple):
    """The settings, as a kernel takes them."""

    seasonal: bool
    unseasonal: bool
    levels: bool
    records: bool
    eagerness: float  # by which every limit is divided
    quiet: int  # -1 leaves it to the pace
    stretches: int  # of history
    fitted: Fitted


class Series(NamedTuple):
    number: int  # in the batch
    signed: bool
    spikes: bool  # whether one row can open an excursion
    declared: int  # its nature, or 0


class Row(NamedTuple):
    time: int
    value: float  # in its own unit; of a counter, the gain
    plain: float  # on the scale, less the rhythms
    season: Season
    scatter: float  # by which its limits are widened
    predicted: float  # the level, from the latest rows
    normal: float  # the same, or in an excursion the level that was left
    lowest: float  # of the levels that are no surprise
    highest: float
    expected: float  # in its own unit
    unit: float  # what a small step on the scale amounts to
    grain: float  # of its counts; 0 if it counts nothing
    is_price: bool


@step
def _season(
    state: State,
    tables: Tables,
    series: Series,
    calendar: Calendar,
    i: int,
    time: int,
    rules: Rules,
) -> Season:
    if not rules.seasonal:
        day, before = calendar.minute[i] // nature.MINUTES_A_DAY, state.day
        state.day = day
        return Season(0.0, 1.0, 0, 0.0, day != before)
    minutes = abs((time - state.time) / MINUTE) if state.learnt else 0.0
    season = rhythms.season_at(state, tables, series.number, calendar, i, minutes)
    if season.visits and not state.seasonal:  # from here on, the cycle is out of the level
        state.seasonal, state.level_rows, state.side = True, 0, 0.0
        calibration.forget_means(state)
    return season


@step
def _grain(state: State, series: Series, expected: float, unit: float) -> float:
    """A series that is steadier than a count would be is given less of a count's chance."""
    if series.declared == _COUNT or series.signed:
        return 0.0 if series.signed else 1.0
    variance = (_DEVIATION * level.usual_miss(state) * unit) ** 2
    return variance / expected if variance < state.grain * expected else state.grain


@step
def read_row(
    state: State,
    tables: Tables,
    series: Series,
    calendar: Calendar,
    i: int,
    time: int,
    value: float,
    rules: Rules,
) -> Row:
    season = _season(state, tables, series, calendar, i, time, rules)
    plain = nature.to_scale(state, series.signed, value) - season.effect
    if not state.level_rows:
        level.start_level(state, plain)
        state.long_run = plain
    is_price = series.declared == _PRICE or (level.wanders(state) and not series.declared)
    predicted = level.predicted(state)
    normal = state.normal if state.side else predicted
    if not series.signed and value <= 0:  # a quiet weekend cannot bring a night below zero
        plain = min(plain, max(normal, plain + min(state.week_effect, 0.0)))
    # To come back to the usual level is no surprise, unless the series has none.
    usual = normal if state.side or is_price else level.usual_level(state)
    if is_price and not state.side and time - state.time > _BREAK * state.pace * MINUTE:
        # Its cycle may be only how it wandered on earlier days, so it may open where it closed.
        usual = nature.to_scale(state, series.signed, state.value) - season.effect
    expected = nature.from_scale(state, series.signed, normal + season.effect)
    unit = 1.0 if series.signed else expected + state.offset
    # A slot's scatter is measured roughly, so it counts only as far as it is clearly not 1.
    allowance = rules.fitted.scatter_allowance
    scatter = max(season.scatter / allowance, min(season.scatter * allowance**2, 1.0), _NARROWEST)
    if season.visits:  # the slot's mean is itself uncertain
        scatter *= np.sqrt(1 + 1 / season.visits)
    levels = predicted, normal, min(normal, usual), max(normal, usual)
    grain = _grain(state, series, expected, unit)
    return Row(time, value, plain, season, scatter, *levels, expected, unit, grain, is_price)


@step
def nearest_level(row: Row) -> float:
    return min(max(row.plain, row.lowest), row.highest)
