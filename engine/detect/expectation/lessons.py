"""What a series learns from a row. From an excursion it learns nothing, unless that is a habit."""

import numpy as np

from engine.core.natures import Nature
from engine.detect.expectation import calibration, excursions, level, records, rhythms
from engine.detect.expectation.calibration import FALL, MEANS, RISE, STRETCH
from engine.detect.expectation.excursions import Phase
from engine.detect.expectation.level import ENOUGH_MOVES, SCALES, rows_of, usual_miss
from engine.detect.expectation.nature import State
from engine.detect.expectation.rhythms import Tables
from engine.detect.expectation.row import Row, Rules, Series, nearest_level
from engine.detect.expectation.surprise import WARM_UP, Surprise, of_one_row, overall
from engine.detect.kernel import rare_step, step

HOMECOMING = -1  # in place of a phase: it has come back to a level that it had left
_LESSON = 3.5  # usual misses; a rhythm learns no more than this from one row
_QUIET_MINUTES, _QUIET_ROWS = 60, (2, 12)
_SEASON_ROWS = 40  # the rhythms' mean over this many rows is about what a detector's window has
_STEP_ROWS = 12  # and the rhythms' move over this many is about what a mean change or trend sees
_OPENS, _LASTS, _CALMING = Phase.OPENS.value, Phase.LASTS.value, Phase.CALMING.value
_PRICE = Nature.PRICE.value

FIELDS = [
    ("learnt", np.int64),  # rows
    ("recent_effect", np.float64),
    ("latest_effect", np.float64),
    ("jitter", np.float64),  # the latest miss against the long run's; NaN if it taught nothing
    ("crossed_at", np.int64),  # when the latest rows came to their side of the level
    ("is_above", np.bool_),
]


@step
def quiet_rows(state: State, rules: Rules) -> int:
    """The calm rows that end an excursion."""
    if rules.quiet >= 0:
        return rules.quiet
    return int(min(max(_QUIET_MINUTES / state.pace, _QUIET_ROWS[0]), _QUIET_ROWS[1]))


@step
def _leave_normal(state: State, row: Row, surprise: Surprise, is_sudden: bool) -> bool:
    """Hold on to where normal was. False if the row only comes back to an earlier normal."""
    normal = nearest_level(row) if is_sudden else state.references[surprise.scale]
    if excursions.is_homecoming(state, row.time, row.plain, normal):
        level.start_level(state, row.plain)
        state.left_until = 0
        return False
    state.normal = state.other_normal = normal
    for scale in range(SCALES if is_sudden else 0):
        if (state.references[scale] - state.other_normal) * (row.plain - normal) > 0:
            state.other_normal = state.references[scale]
    for scale in range(0 if is_sudden else SCALES):  # the faster means have gone along already
        state.calm_means[scale] = state.references[max(scale, surprise.scale)]
    return True


@rare_step
def follow_excursion(
    state: State, series: Series, row: Row, surprise: Surprise, room: float, rules: Rules
) -> int:
    """Open, follow or close one, and return the row's phase."""
    whole, sudden = overall(series, surprise, rules), of_one_row(series, surprise)
    is_sudden, opens = abs(sudden) > 1, not state.side
    if not opens:
        state.age += 1
        state.days += row.season.new_day
        jump = (row.plain - row.predicted) * np.sign(sudden)
        has_jumped = jump > (surprise.above if sudden > 0 else surprise.below)
        opens = is_sudden and has_jumped and excursions.is_far_worse(state, row.plain, sudden)
    elif not _leave_normal(state, row, surprise, is_sudden):
        return HOMECOMING
    if opens:
        away = (row.plain if is_sudden else state.means[surprise.scale]) - state.normal
        excursions.begin(state, np.sign(whole), abs(away), is_sudden)
        state.is_habit = abs(whole) <= room

    limit, phase = surprise.above if state.side > 0 else surprise.below, _CALMING
    if excursions.is_still_away(state, row.plain, limit, rules.fitted):
        if state.is_habit and abs(whole) > room:
            state.is_habit, opens = False, True
        phase, state.worst = _OPENS if opens else _LASTS, max(state.worst, abs(whole))
        state.worst_row = max(state.worst_row, sudden * state.side * is_sudden)
    if excursions.has_returned(state, quiet_rows(state, rules)):
        if state.moves < ENOUGH_MOVES:  # a series that moves only in bursts has nothing else
            level.note_miss(state, state.distance)
        excursions.end(state, row.time, limit, series.signed, rules.fitted)
    elif excursions.has_become_normal(state, row.time):
        excursions.accept(state)
    return phase


@step
def learn(
    state: State,
    tables: Tables,
    series: Series,
    row: Row,
    phase: int,
    rules: Rules,
) -> None:
    has_moved, state.jitter = row.value != state.value and state.learnt > 0, np.nan
    if phase != HOMECOMING:
        if state.learnt >= WARM_UP and rules.seasonal:
            lasted = (state.age + 1 - state.calm_rows) * state.pace if phase else 0.0
            miss = abs(row.plain - row.normal)
            is_excess = phase != 0 or miss > 2 * _LESSON * usual_miss(state)
            rhythms.note_excess(state, miss * is_excess, lasted)
        _learn_rhythms(state, tables, series, row, phase, has_moved)
        if not phase:
            _learn_level(state, series, row, has_moved, rules)
        records.note_records(state, not phase)
    if (state.means[0] > state.references[SCALES - 1]) != state.is_above:
        state.is_above, state.crossed_at = not state.is_above, row.time
    state.recent_effect += (row.season.effect - state.recent_effect) / _SEASON_ROWS
    state.latest_effect += (row.season.effect - state.latest_effect) / _STEP_ROWS
    state.before, state.time, state.value = row.plain, row.time, row.value


@step
def _learn_rhythms(
    state: State, tables: Tables, series: Series, row: Row, phase: int, has_moved: bool
) -> None:
    miss, usual, is_known = row.plain - row.normal, usual_miss(state), state.moves > ENOUGH_MOVES
    most = _LESSON * usual * row.scatter if is_known else np.inf
    uncertainty = np.sqrt(1 + 1 / row.season.visits) if row.season.visits else 1.0
    size = min(abs(miss) / uncertainty, 1.5 * most) / usual if is_known and has_moved else np.nan
    if phase and not state.is_habit:
        if phase == _OPENS and not np.isnan(size):
            rhythms.teach_special_day(state, min(max(miss, -most), most), size)
        return
    state.habitual, lesson = phase != 0, miss if phase else min(max(miss, -most), most)
    rhythms.teach_rhythms(state, tables, series.number, lesson, row.normal - state.long_run, size)
    if state.moves and state.learnt > ENOUGH_MOVES and (not phase or state.age < rows_of(0)):
        side = RISE if miss > 0 else FALL
        state.peaks[side] = max(state.peaks[side], abs(miss) / (usual * row.scatter))
        state.has_moved |= has_moved


@step
def _learn_level(state: State, series: Series, row: Row, has_moved: bool, rules: Rules) -> None:
    for scale in range(SCALES if state.moves else 0):
        if state.level_rows > 2 * rows_of(scale):
            size = abs(state.means[scale] - state.references[scale]) / state.earlier_miss
            state.peaks[MEANS + scale] = max(state.peaks[MEANS + scale], size)
    # What the fastest mean has just taken in is this row, trimmed.
    moved = (state.means[0] - state.calm_means[0]) * min(state.level_rows, rows_of(0))
    level.move_references(state, state.calm_means[0] + moved)
    if state.level_rows > 1:
        level.score_predictors(state, row.plain, series.declared == _PRICE)
        if has_moved:
            size = abs(row.plain - row.normal) / row.scatter
            state.jitter = size / state.earlier_miss if state.moves > ENOUGH_MOVES else np.nan
            level.note_miss(state, size)
            state.grain = min(state.grain or np.inf, abs(row.value - state.value))
    state.learnt += 1
    state.stretch_rows += 1
    if state.stretch_rows >= STRETCH:
        calibration.end_stretch(state, series.signed, rules.stretches, rules.fitted)
