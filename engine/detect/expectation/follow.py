"""Follows each series row by row: expects, measures the surprise, and then learns.

Each module of this package declares the `FIELDS` that it adds to a series' state.
"""

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.natures import declared_nature
from engine.detect.expectation import (
    calibration,
    excursions,
    lessons,
    level,
    nature,
    records,
    reports,
    rhythms,
)
from engine.detect.expectation.excursions import Phase
from engine.detect.expectation.nature import SETTLING, State
from engine.detect.expectation.results import Detail, Expectation
from engine.detect.expectation.rhythms import Calendar, Tables
from engine.detect.expectation.row import FIELDS as ROW_FIELDS
from engine.detect.expectation.row import Row, Rules, Series, read_row
from engine.detect.expectation.surprise import WARM_UP, measure, overall, room_for_habits
from engine.detect.kernel import in_place, step
from engine.detect.memory import Bytes, Memory, Records
from engine.detect.settings import DetectionSettings, history_rows
from engine.detect.tail import Tail
from engine.detect.timetable import Timetable

_PARTS = (nature, rhythms, level, calibration, records, excursions, lessons, reports)
_STATE = np.dtype([*ROW_FIELDS, *(field for part in _PARTS for field in part.FIELDS)], align=True)
_MOST_STRETCHES = 30_000  # twice as many must fit a count's two bytes
_CALMING = Phase.CALMING.value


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
    tail = Tail(batch, memory, "expectation", SETTLING - 1)
    rows = tail.continued(SETTLING - 1)
    tail.advance()
    results = Expectation.blank(batch), Detail.blank(len(batch.time) * in_detail)
    natures = {name: declared_nature(timetable.natures, name) for name in set(batch.series)}
    declared = np.array([natures[name] for name in batch.series], np.int64)
    _follow(
        results,
        (rows.time, rows.value, rows.starts, rows.offsets, batch.offsets),
        timetable.normal_since(batch),
        (takes_pulses & settings.alerts.spikes, declared),
        (memory.part("census", nature.CENSUS), memory.part("expectation", _STATE)),
        memory.raw["expectation"],
        Tables.of(memory, timetable.clock.daily),
        Calendar.of(rows.time, timetable),
        _rules(settings, timetable),
    )
    return results


def start_anew(memory: Memory, series: Ints) -> None:
    """Let these series learn their level from the rows to come."""
    _start_anew(memory.part("expectation", _STATE), series)


@in_place
def _start_anew(states: Records, series: Ints) -> None:
    for number in series:
        excursions.start_anew(states[number])


def _rules(settings: DetectionSettings, timetable: Timetable) -> Rules:
    quiet, history = settings.alerts.quiet_points, history_rows(settings, timetable.clock)
    return Rules(
        seasonal=settings.seasonality.enabled,
        unseasonal=settings.seasonality.unseasonal,
        levels=settings.pattern.enabled and settings.pattern.levels,
        records=settings.alerts.records,
        eagerness=float(settings.sensitivity**0.5),
        quiet=-1 if quiet is None else quiet,
        stretches=min(history // calibration.STRETCH, _MOST_STRETCHES),
        fitted=timetable.fitted,
    )


@in_place
def _follow(
    results: tuple[Expectation, Detail],
    rows: tuple[Ints, Floats, Ints, Ints, Ints],
    normal_since: Ints,
    of_series: tuple[Bools, Ints],
    states: tuple[Records, Records],
    state_bytes: Bytes,
    tables: Tables,
    calendar: Calendar,
    rules: Rules,
) -> None:
    (time, value, starts, offsets, result_offsets), (spikes, declared) = rows, of_series
    found = results[0]
    for number in range(len(starts)):
        census, state = states[0][number], states[1][number]
        for newest in range(starts[number], offsets[number + 1]):
            first, at = newest, newest - starts[number] + result_offsets[number]
            if nature.count_row(census, value[newest], declared[number]):
                first = newest + 1 - SETTLING  # the rows that told its nature are learnt from too
                for byte in range(state_bytes.shape[1]):
                    state_bytes[number, byte] = 0
                rhythms.forget_rhythms(tables, number)
                latest = time[first : newest + 1], value[first : newest + 1]
                nature.choose_scale(state, census.counter, *latest, rules.fitted.offset)
            if census.rows < SETTLING:
                continue
            if len(normal_since) and state.time <= normal_since[at]:
                excursions.start_anew(state)
            series = Series(number, census.signed, spikes[number], declared[number])
            found.is_counter[at] = census.counter
            for i in range(first, newest + 1):
                now = nature.gain(state, time[i], value[i]) if census.counter else value[i]
                if np.isnan(now):
                    found.plain[at], found.phase[at] = state.value, _CALMING * (state.side != 0)
                else:
                    row = read_row(state, tables, series, calendar, i, time[i], now, rules)
                    _judge(results, at, census, state, tables, series, row, rules)


@step
def _judge(
    results: tuple[Expectation, Detail],
    at: int,
    census: State,
    state: State,
    tables: Tables,
    series: Series,
    row: Row,
    rules: Rules,
) -> None:
    (found, detail), surprise = results, measure(state, series, row, rules)
    whole = overall(series, surprise, rules)
    room = room_for_habits(state, row, surprise, whole, rules)
    found.plain[at] = reports.without_rhythms(state, series, row)
    if state.learnt >= WARM_UP:
        ceiling = nature.ceiling_of(census, series.declared)
        bounds = reports.Bounds(census.latest - row.value, ceiling)
        reports.report(found, at, state, series, row, surprise, room, bounds)
        if len(detail.low):
            reports.draw(detail, at, state, series, row, surprise, room, bounds, rules)
            detail.nature[at] = nature.nature_of(census, series.declared, row.is_price)

    phase = 0
    if state.side or abs(whole) > 1:
        phase = lessons.follow_excursion(state, series, row, surprise, room, rules)
    if phase == lessons.HOMECOMING:
        found.spike[at] = found.record[at] = found.level[at] = 0
    elif not state.is_habit:
        found.phase[at] = phase
    if phase == _CALMING:  # the means are slow to come back
        found.level[at] = 0
    lessons.learn(state, tables, series, row, phase, rules)
    found.jitter[at], found.quiet[at] = state.jitter, lessons.quiet_rows(state, rules)
