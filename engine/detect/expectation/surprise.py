"""What to expect of each row, and how surprising it is: its miss as a multiple of its limit.

    expected = level + rhythms        surprise = miss / limit

The same is asked of the means of 4, 16 and 64 rows, so that a small lasting change adds up as a
spike does at once. A surprise above 1 opens an excursion, from which nothing is learnt.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.natures import Nature, declared_nature
from engine.core.time.clock import MINUTE
from engine.detect.expectation import calibration, excursions, level, nature, records, rhythms
from engine.detect.expectation.calibration import FALL, MEANS, RISE, STRETCH, limit_of
from engine.detect.expectation.excursions import LEAST_SHIFT, Phase
from engine.detect.expectation.level import ENOUGH_MOVES, SCALES, rows_of, usual_miss
from engine.detect.expectation.nature import SETTLING, State, chance_of_count, from_scale
from engine.detect.expectation.results import Detail, Expectation
from engine.detect.expectation.rhythms import Calendar, Season, Tables
from engine.detect.fitted import Fitted
from engine.detect.kernel import in_place, rare_step, step
from engine.detect.memory import Bytes, Memory, Records
from engine.detect.pulse.detector import Scores
from engine.detect.settings import DetectionSettings, history_rows
from engine.detect.tail import Tail
from engine.detect.timetable import Timetable

WARM_UP = 2 * STRETCH
_FIRST_MOVE = 0.002  # of the level, for a series that has never moved
_LEAST_STEPS = 3.0  # of its grain; less is rounding
_LESSON = 5.5  # usual misses; a rhythm learns no more than this from one row
_QUIET_MINUTES, _QUIET_ROWS = 60, (2, 12)
_SEASON_ROWS = 40  # the mean of the rhythms over this many rows is what a window has in it
_OPENS, _LASTS, _CALMING = Phase.OPENS.value, Phase.LASTS.value, Phase.CALMING.value
_COUNT, _PRICE = Nature.COUNT.value, Nature.PRICE.value

_STATE = np.dtype(
    [
        *(f for part in (nature, rhythms, level, calibration, records) for f in part.FIELDS),
        *excursions.FIELDS,
        ("learnt", np.int64),  # rows
        ("time", np.int64),
        ("value", np.float64),
        ("size", np.float64),
        ("recent_effect", np.float64),
        ("crossed_at", np.int64),  # when the latest rows came to their side of the reference
        ("is_above", np.bool_),
        ("seasonal", np.bool_),  # whether the cycle has been round once
    ],
    align=True,
)


class _Rules(NamedTuple):
    seasonal: bool
    unseasonal: bool
    levels: bool
    records: bool
    eagerness: float  # by which every limit is divided
    quiet: int  # -1 leaves it to the pace
    stretches: int  # of history


class _Series(NamedTuple):
    number: int
    signed: bool
    counter: bool
    spikes: bool  # whether one row can open an excursion
    declared: int


class _Row(NamedTuple):
    """One row on its series' scale, and what is expected of it."""

    time: int
    value: float  # in its own unit
    plain: float  # on the scale, less the rhythms
    season: Season
    scatter: float
    predicted: float
    nearest: float  # of the levels that it may be expected at
    normal: float  # the predicted level, or in an excursion the one that was left
    expected: float  # in its own unit
    unit: float  # what a small step on the scale amounts to
    grain: float  # of its counts; 0 if it counts nothing
    is_price: bool


class _Surprise(NamedTuple):
    spike: float
    record: float
    level: float
    scale: int  # of the most surprising mean
    below: float  # one row's limits, on the scale
    above: float


def expect(
    batch: SeriesBatch,
    memory: Memory,
    settings: DetectionSettings,
    timetable: Timetable,
    takes_pulses: Bools,
    in_detail: bool = False,
) -> tuple[Expectation, Detail]:
    """Judge rows that are later than all that the memory has seen, and advance the memory.

    `takes_pulses` is for each series.
    """
    tail = Tail(batch, memory, "surprise", SETTLING - 1)
    rows, count = tail.continued(SETTLING - 1), len(batch.time)
    tail.advance()
    found = Expectation(
        np.full(count, np.nan),
        batch.value.copy(),
        *np.zeros((3, count), np.float32),
        np.full(count, np.nan, np.float32),
        *np.zeros((3, count), np.float32),
        np.zeros(count, np.int8),
        np.full(count, _QUIET_ROWS[1], np.int32),
        batch.time.copy(),
        np.full(count, np.nan),
        np.zeros(count, bool),
    )
    detail = Detail(*np.full((len(Detail._fields), count * in_detail), np.nan))
    alerts, quiet = settings.alerts, settings.alerts.quiet_points
    rules = _Rules(
        settings.seasonality.enabled,
        settings.seasonality.unseasonal,
        settings.pattern.enabled and settings.pattern.levels,
        alerts.records,
        float(settings.sensitivity**0.5),
        -1 if quiet is None else quiet,
        min(history_rows(settings, timetable.clock) // STRETCH, 30_000),
    )
    natures = {name: declared_nature(timetable.natures, name) for name in set(batch.series)}
    _follow(
        (found, detail),
        (rows.time, rows.value, rows.starts, rows.offsets, batch.offsets),
        (takes_pulses & alerts.spikes, np.array([natures[n] for n in batch.series], np.int64)),
        (memory.part("census", nature.CENSUS), memory.part("surprise", _STATE)),
        memory.raw["surprise"],
        Tables.of(memory, timetable.clock.daily),
        Calendar.of(rows.time, timetable),
        rules,
        timetable.fitted,
    )
    return found, detail


@in_place
def _follow(
    results: tuple[Expectation, Detail],
    rows: tuple[Ints, Floats, Ints, Ints, Ints],
    of_series: tuple[Bools, Ints],
    states: tuple[Records, Records],
    state_bytes: Bytes,
    tables: Tables,
    calendar: Calendar,
    rules: _Rules,
    fitted: Fitted,
) -> None:
    (time, value, starts, offsets, result_offsets), (spikes, declared) = rows, of_series
    for number in range(len(starts)):
        census, state = states[0][number], states[1][number]
        for newest in range(starts[number], offsets[number + 1]):
            first, at = newest, newest - starts[number] + result_offsets[number]
            if nature.count_row(census, value[newest], declared[number]):
                # The rows that told the nature are the first to be learnt from.
                first = newest + 1 - SETTLING
                for byte in range(state_bytes.shape[1]):
                    state_bytes[number, byte] = 0
                state.x_rate=fitted.x_rate; state.x_price=fitted.x_price; state.x_sided=fitted.x_sided
                rhythms.forget_rhythms(tables, number)
                latest = time[first : newest + 1], value[first : newest + 1]
                nature.choose_scale(state, census.counter, *latest, fitted.offset)
            if census.rows < SETTLING:
                continue
            series = _Series(number, census.signed, census.counter, spikes[number], declared[number])
            for i in range(first, newest + 1):
                now = nature.gain(state, time[i], value[i]) if series.counter else value[i]
                results[0].is_counter[at] = series.counter
                if np.isnan(now):
                    results[0].plain[at] = state.value
                    results[0].phase[at] = _CALMING if state.side else 0
                    continue
                row = _read(state, tables, series, calendar, i, time[i], now, rules, fitted)
                surprise = _measure(state, series, row, rules, fitted)
                room = _room(state, series, row, surprise, rules, fitted)
                if state.learnt >= WARM_UP:
                    _report(results[0], at, state, census, series, row, surprise, room, value[i])
                    if len(results[1].low):
                        _draw(results[1], at, state, census, series, row, surprise, room, value[i])
                        _draw_record(results[1], at, state, series, row, room, rules, fitted)
                _take_in(results[0], at, state, tables, series, row, surprise, room, rules, fitted)


@step
def _read(
    state: State,
    tables: Tables,
    series: _Series,
    calendar: Calendar,
    i: int,
    time: int,
    value: float,
    rules: _Rules,
    fitted: Fitted,
) -> _Row:
    day = calendar.minute[i] // nature.MINUTES_A_DAY
    if rules.seasonal:
        minutes = (time - state.time) / MINUTE if state.learnt else 0.0
        season = rhythms.season_at(state, tables, series.number, calendar, i, abs(minutes))
    else:
        season, state.day = Season(0.0, 1.0, 0, 0.0, day != state.day), day
    if season.visits and not state.seasonal:  # from here on, the rhythm is out of the level
        state.seasonal, state.level_rows, state.side = True, 0, 0.0
        calibration.forget_means(state)

    plain = nature.to_scale(state, series.signed, value) - season.effect
    if not state.level_rows:
        level.start_level(state, plain)
        state.long_run = plain
    is_price = series.declared == _PRICE or (level.wanders(state) and not series.declared)
    predicted, other = level.predicted(state), level.steadier(state, is_price)
    normal = state.normal if state.side else predicted
    nearest = min(max(plain, min(predicted, other)), max(predicted, other))
    expected = from_scale(state, series.signed, normal + season.effect)
    unit = 1.0 if series.signed else expected + state.offset

    # A series that is steadier than a count would be is given less of a count's chance.
    variance, grain = (1.25 * usual_miss(state) * unit) ** 2, state.grain
    if series.declared == _COUNT:
        grain = 1.0
    elif series.signed or variance < grain * expected:
        grain = 0.0 if series.signed else variance / expected
    scatter = max(season.scatter / fitted.scatter_allowance, 1.0)
    if season.visits:  # the slot's mean is itself uncertain
        scatter *= np.sqrt(1 + 1 / season.visits)
    nearest = normal if state.side else nearest
    return _Row(
        time, value, plain, season, scatter, predicted, nearest, normal, expected, unit, grain, is_price
    )


@step
def _spike_limit(state: State, series: _Series, row: _Row, side: int, least: float) -> float:
    """On the scale: `least`, unless rounding or a count's own chance needs more."""
    if not state.moves:  # it has never moved, so any real move is news
        first_count = 4.0 if row.value == np.floor(row.value) else abs(row.value) / 1.2
        reach = _FIRST_MOVE * abs(row.expected) or first_count
        return reach if series.signed else np.log1p(reach / (row.unit or 1.0))
    reach = _LEAST_STEPS * state.grain
    if series.signed:
        return max(least, reach)
    reach = max(reach, chance_of_count(row.expected, row.grain, 1.0, 1.0 - 2 * side))
    if side == RISE:
        return max(least, np.log1p(reach / row.unit)) if reach > least * row.unit else least
    if reach >= row.unit:
        return np.inf
    return max(least, -np.log1p(-reach / row.unit)) if reach > least * (row.unit - reach) else least


@step
def _mean_limit(state: State, row: _Row, scale: int, least: float) -> float:
    rows = 2 * rows_of(scale) - 1
    chance = chance_of_count(abs(row.expected), row.grain, rows, 1.0)
    rounding = _LEAST_STEPS * state.grain / rows_of(scale)
    return max(least, LEAST_SHIFT * state.earlier_miss, max(chance, rounding) / row.unit)


@step
def _takes_records(state: State, row: _Row, rules: _Rules) -> bool:
    """A price sets records all the time."""
    return rules.records and not row.is_price and state.moves > ENOUGH_MOVES


@step
def _measure(state: State, series: _Series, row: _Row, rules: _Rules, fitted: Fitted) -> _Surprise:
    """Move the means on by this row, and set it and them against their limits."""
    usual, miss = usual_miss(state) * row.scatter, row.plain - row.nearest
    above = _spike_limit(state, series, row, RISE, limit_of(state, RISE) * usual) / rules.eagerness
    below = _spike_limit(state, series, row, FALL, limit_of(state, FALL) * usual) / rules.eagerness
    side = RISE if miss > 0 else FALL
    spike = miss / (above if miss > 0 else below) if miss else 0.0

    if not state.side:
        for scale in range(SCALES):
            state.calm_means[scale] = state.means[scale]
    # An erratic slot says less about the level.
    whole = (row.plain - row.normal) / max(row.season.scatter / fitted.scatter_allowance, 1.0)
    most = fitted.x_clip * state.highs[side] * usual_miss(state) or np.inf
    level.move_means(state, row.normal + level.trimmed(state, whole, most))
    slow = from_scale(state, series.signed, state.references[1] + row.season.effect)
    records.move_misses(state, row.value - slow, fitted)

    takes_records, record = _takes_records(state, row, rules), 0.0
    if takes_records and records.is_record(state, 0) and miss * state.raw_misses[0] > 0:
        limit = _spike_limit(state, series, row, side, fitted.record_chance * usual)
        beyond = abs(state.raw_misses[0]) / records.record_limit(state, 0, row.scatter**fitted.x_k, fitted)
        record = min(min(abs(miss) / limit, beyond) * rules.eagerness, records.MOST_SURPRISE)

    strongest, leading = 0.0, 0
    for scale in range(SCALES if state.moves else 0):
        move, span = state.means[scale] - state.references[scale], scale + 1
        least = limit_of(state, MEANS + scale) * state.earlier_miss
        surprise = abs(move) / least * rules.eagerness
        if surprise > abs(strongest):
            surprise = abs(move) / _mean_limit(state, row, scale, least) * rules.eagerness
        if takes_records and not state.side and records.is_record(state, span) and move * state.raw_misses[span] > 0:
            error = state.earlier_miss / np.sqrt(2 * rows_of(scale) - 1)
            limit = _mean_limit(state, row, scale, fitted.mean_record_chance * error)
            size = abs(state.raw_misses[span])
            beyond = size / records.record_limit(state, span, row.scatter**fitted.x_k, fitted)
            as_record = min(abs(move) / limit, beyond) * rules.eagerness
            surprise = max(surprise, min(as_record, records.MOST_SURPRISE))
        only_for_its_time = (row.season.effect - state.recent_effect) / move < -0.25
        if surprise > abs(strongest) and (rules.unseasonal or not only_for_its_time):
            strongest, leading = surprise * np.sign(move), scale
    if state.learnt < WARM_UP:
        return _Surprise(0.0, 0.0, 0.0, 0, below, above)
    return _Surprise(spike, record * np.sign(miss), strongest, leading, below, above)


@step
def _sudden(series: _Series, surprise: _Surprise) -> float:
    stronger = surprise.spike if abs(surprise.spike) >= abs(surprise.record) else surprise.record
    return stronger if series.spikes else 0.0


@step
def _leading(series: _Series, surprise: _Surprise, rules: _Rules) -> float:
    """The signed surprise that counts. One row that is past its limit gives the direction."""
    sudden, slow = _sudden(series, surprise), surprise.level if rules.levels else 0.0
    size = max(abs(sudden), abs(slow))
    return size * np.sign(sudden if abs(sudden) > 1 or not slow else slow)


@step
def _room(
    state: State, series: _Series, row: _Row, surprise: _Surprise, rules: _Rules, fitted: Fitted
) -> float:
    """By how much the series' habits widen every limit here."""
    room, leading = 1.0, _leading(series, surprise, rules)
    if row.season.habit > 1:
        room = fitted.room * row.season.habit
    if abs(leading) > room and excursions.keeps_coming(state, leading, fitted):
        room = fitted.room * abs(leading)
    return room if state.is_habit or not state.side else 1.0


@step
def _report(
    found: Expectation,
    at: int,
    state: State,
    census: State,
    series: _Series,
    row: _Row,
    surprise: _Surprise,
    room: float,
    reading: float,
) -> None:
    before, ceiling = reading - row.value, nature.ceiling_of(census, series.declared)
    found.expected[at] = min(before + row.expected, ceiling)
    found.seasonal_move[at] = (row.season.effect - state.recent_effect) * row.unit
    found.size_before[at] = state.size
    found.size[at] = state.size = (row.plain - row.normal) / (usual_miss(state) * row.scatter)
    found.spike[at], found.record[at] = surprise.spike / room, surprise.record / room
    found.level[at] = surprise.level / room
    if abs(surprise.level) > 1:
        reference = state.normal if state.side else state.references[surprise.scale]
        expected = from_scale(state, series.signed, reference + row.season.effect)
        found.reference[at] = min(before + expected, ceiling)


@rare_step
def _draw(
    detail: Detail,
    at: int,
    state: State,
    census: State,
    series: _Series,
    row: _Row,
    surprise: _Surprise,
    room: float,
    reading: float,
) -> None:
    before, ceiling = reading - row.value, nature.ceiling_of(census, series.declared)
    signed, effect = series.signed, row.season.effect
    low = high = row.normal
    if not state.side and not row.is_price:
        other = state.calm_means[min(state.predictor, SCALES - 1)]
        low, high = min(low, other), max(high, other)
    detail.low[at] = before + from_scale(state, signed, low + effect - room * surprise.below)
    high = before + from_scale(state, signed, high + effect + room * surprise.above)
    detail.high[at] = min(high, ceiling)

    mean, reference = state.means[surprise.scale], state.references[surprise.scale]
    limit = reference + (mean - reference) * room / abs(surprise.level)
    detail.mean[at] = min(before + from_scale(state, signed, mean + effect), ceiling)
    detail.mean_limit[at] = min(before + from_scale(state, signed, limit + effect), ceiling)
    detail.mean_rows[at] = rows_of(surprise.scale)
    detail.usual[at] = before + from_scale(state, signed, row.normal + state.recent_effect)
    detail.scatter[at], detail.room[at] = row.season.scatter, room
    detail.nature[at] = nature.nature_of(census, series.declared, row.is_price)


@rare_step
def _draw_record(
    detail: Detail,
    at: int,
    state: State,
    series: _Series,
    row: _Row,
    room: float,
    rules: _Rules,
    fitted: Fitted,
) -> None:
    """Narrow the band to where a row would set a record."""
    if not _takes_records(state, row, rules) or room >= records.MOST_SURPRISE:
        return
    slow, ease = row.value - state.raw_misses[0], room / rules.eagerness
    beyond = max(records.record_limit(state, 0, row.scatter, fitted) * ease, state.records[0, 0])
    chance, centre = fitted.record_chance * usual_miss(state) * row.scatter, row.season.effect
    other, before = state.calm_means[min(state.predictor, SCALES - 1)], state.reading - row.value
    before = before if series.counter else 0.0
    above = max(row.normal, other) + _spike_limit(state, series, row, RISE, chance) * ease
    below = min(row.normal, other) - _spike_limit(state, series, row, FALL, chance) * ease
    high = max(from_scale(state, series.signed, above + centre), slow + beyond)
    low = min(from_scale(state, series.signed, below + centre), slow - beyond)
    detail.high[at] = min(detail.high[at], before + high)
    detail.low[at] = max(detail.low[at], before + low)


@step
def _take_in(
    found: Expectation,
    at: int,
    state: State,
    tables: Tables,
    series: _Series,
    row: _Row,
    surprise: _Surprise,
    room: float,
    rules: _Rules,
    fitted: Fitted,
) -> None:
    """Follow an excursion, or else learn from the row."""
    leading, usual = _leading(series, surprise, rules), usual_miss(state)
    miss = row.plain - row.normal
    if (state.means[0] > state.references[SCALES - 1]) != state.is_above:
        state.is_above, state.crossed_at = not state.is_above, row.time
    quiet = rules.quiet
    if quiet < 0:
        quiet = int(min(max(_QUIET_MINUTES / state.pace, _QUIET_ROWS[0]), _QUIET_ROWS[1]))

    phase = 0
    if state.side or abs(leading) > 1:
        phase = _travel(found, at, state, series, row, surprise, room, leading, quiet, fitted)
    found.phase[at], found.quiet[at] = 0 if state.is_habit and phase else phase, quiet
    if state.learnt >= WARM_UP and rules.seasonal:
        lasted = (state.age + 1 - state.calm_rows) * state.pace if phase else 0.0
        rhythms.note_surprise(state, abs(leading), lasted)

    has_moved, is_known = row.value != state.value and state.learnt > 0, state.moves > ENOUGH_MOVES
    most = fitted.x_lesson * usual * row.scatter if is_known else np.inf
    uncertainty = np.sqrt(1 + 1 / row.season.visits) if row.season.visits else 1.0
    size = min(abs(miss) / uncertainty, 1.5 * most) / usual if is_known and has_moved else np.nan
    if not phase or state.is_habit:
        state.habitual = phase != 0
        lesson = miss if phase else min(max(miss, -most), most)
        away = row.normal - state.long_run
        rhythms.teach_rhythms(state, tables, series.number, lesson, away, size)
        if state.moves and state.learnt > ENOUGH_MOVES and (not phase or state.age < 4):
            side = RISE if miss > 0 else FALL
            if has_moved: calibration.note_size(state, side, abs(miss) / (usual * row.scatter))
            state.has_moved |= has_moved
    elif phase == _OPENS and is_known and has_moved:
        rhythms.teach_special_day(state, min(max(miss, -most), most), size)
    if not phase:
        _learn_level(found, at, state, series, row, has_moved, rules, fitted)
    records.note_records(state, not phase)

    # The pulse detectors see the value less the rhythms, as far as these stand out of its noise.
    moved = (row.season.effect - state.recent_effect) * row.unit
    noise = usual * row.unit + state.grain
    if abs(moved) > noise:
        level_only = from_scale(state, series.signed, row.plain + state.recent_effect)
        found.plain[at] = level_only + np.sign(moved) * noise
    else:
        found.plain[at] = row.value
    state.recent_effect += (row.season.effect - state.recent_effect) / _SEASON_ROWS
    state.before, state.time, state.value = row.plain, row.time, row.value


@step
def _learn_level(
    found: Expectation,
    at: int,
    state: State,
    series: _Series,
    row: _Row,
    has_moved: bool,
    rules: _Rules,
    fitted: Fitted,
) -> None:
    for scale in range(SCALES if state.moves else 0):
        if state.level_rows > 2 * rows_of(scale):
            size = abs(state.means[scale] - state.references[scale]) / state.earlier_miss
            state.peaks[MEANS + scale] = max(state.peaks[MEANS + scale], size)
    # What the fastest mean has just taken in is this row, trimmed.
    rows = min(state.level_rows, rows_of(0))
    level.move_references(state, state.calm_means[0] + (state.means[0] - state.calm_means[0]) * rows)
    if state.level_rows > 1:
        level.score_predictors(state, row.plain, series.declared == _PRICE)
        if has_moved:
            size, step_taken = abs(row.plain - row.normal) / row.scatter, abs(row.value - state.value)
            if state.moves > ENOUGH_MOVES:
                found.jitter[at] = size / state.earlier_miss
            level.note_miss(state, size)
            state.grain = min(state.grain or np.inf, step_taken)
    state.learnt += 1
    state.stretch_rows += 1
    if state.stretch_rows >= STRETCH:
        calibration.end_stretch(state, series.signed, rules.stretches, fitted)


@rare_step
def _travel(
    found: Expectation,
    at: int,
    state: State,
    series: _Series,
    row: _Row,
    surprise: _Surprise,
    room: float,
    leading: float,
    quiet: int,
    fitted: Fitted,
) -> int:
    """Open, follow or close an excursion, and return the row's phase."""
    sudden, jump = _sudden(series, surprise), row.plain - row.predicted
    is_sudden, opens = abs(sudden) > 1, not state.side
    if opens:
        normal = row.nearest if is_sudden else state.references[surprise.scale]
        if excursions.is_homecoming(state, row.time, row.plain, normal):
            level.start_level(state, row.plain)
            state.left_until = found.spike[at] = found.record[at] = found.level[at] = 0
            for scale in range(SCALES):
                state.calm_means[scale] = row.plain
            return 0
        state.normal = normal
        state.other_normal = state.references[0] if is_sudden else normal
        if not is_sudden:  # the faster means have gone along, and will have to come back
            found.since[at] = state.crossed_at
            for scale in range(SCALES):
                state.calm_means[scale] = state.references[max(scale, surprise.scale)]
    else:
        state.age += 1
        state.days += row.season.new_day
        has_jumped = jump * sudden > 0 and abs(jump) > (surprise.above if jump > 0 else surprise.below)
        opens = is_sudden and has_jumped and excursions.is_far_worse(state, sudden, abs(sudden), fitted)
    if opens:
        away = (row.plain if is_sudden else state.means[surprise.scale]) - state.normal
        excursions.begin(state, np.sign(leading), abs(away), is_sudden)
        state.is_habit = abs(leading) <= room

    limit, phase = surprise.above if state.side > 0 else surprise.below, _CALMING
    if excursions.is_still_away(state, row.plain, limit, fitted):
        if state.is_habit and abs(leading) > room:
            state.is_habit, opens = False, True
        phase, state.worst = _OPENS if opens else _LASTS, max(state.worst, abs(leading))
        state.worst_row = max(state.worst_row, sudden * state.side * is_sudden)
    if excursions.has_returned(state, quiet):
        if state.moves < ENOUGH_MOVES:  # a series that moves only in bursts has nothing else
            level.note_miss(state, state.distance)
        excursions.end(state, row.time, limit, series.signed, fitted)
    elif excursions.has_become_normal(state, row.time):
        excursions.accept(state)
    return phase
