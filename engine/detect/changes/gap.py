"""Data that should be there and is not: a silence, or a value that has stopped moving.

Both are judged against the series' habits, so nights, weekends and sparse series raise nothing.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.time.calendars import open_spans
from engine.core.time.clock import DAY, HOUR
from engine.detect.kernel import in_place, step
from engine.detect.timetable import Timetable, concerns

WARM_UP = 20
BEYOND_HABIT = 3.0  # times the longest ordinary silence or run
ALERT_POINTS, ALERT_TIME = 30, 6 * HOUR  # a silence alerts once it is either this long or that
NIGHT = 6 * HOUR
HOLIDAYS = 3.5  # days that may be holidays, where no calendar says
CHANCE = 1e-12  # of so many repeats in a row, at the series' usual rate of repeats
_SATURDAY = 1  # the kinds of day are weekday, Saturday and Sunday


@dataclass(frozen=True)
class Gaps:
    """For each point."""

    missing: Floats  # the silence before it, relative to the alert limit; 0 if it is no gap
    frozen: Bools  # whether the value has by now been repeated for too long


def find_gaps(batch: SeriesBatch, min_points: int, timetable: Timetable) -> Gaps:
    gaps = Gaps(np.zeros(len(batch.time)), np.zeros(len(batch.time), dtype=bool))
    if len(batch.time):
        local, elapsed = timetable.clock.local(batch.time), _open_time_before(batch, timetable)
        holidays = 0.0 if timetable.schedule.calendar else HOLIDAYS
        hours = np.empty((3, 2), np.int64)
        _silences(gaps.missing, hours, local, elapsed, batch.offsets, min_points, holidays)
        _repeats(gaps.frozen, batch.value, batch.offsets, min_points)
    return gaps


def _open_time_before(batch: SeriesBatch, timetable: Timetable) -> Ints:
    """Since the previous point, less closed hours and known events."""
    time = batch.time
    spans = open_spans(int(time.min()), int(time.max()), timetable.clock, timetable.schedule)
    passed = spans.elapsed if spans else np.asarray
    elapsed = np.diff(passed(time), prepend=0)
    for event in timetable.events:
        first, last = event.span(timetable.clock)
        applies = np.repeat(concerns(event, batch), batch.lengths)
        after = np.flatnonzero(applies[1:] & (time[:-1] < first) & (time[1:] > last)) + 1
        if len(after):
            end = last + (DAY if timetable.clock.daily else 1)
            elapsed[after] -= np.diff(passed(np.array([first, end])))
    return np.maximum(elapsed, 0)


@step
def _kind_of(day: int) -> int:
    return max((day + 3) % 7 - 4, 0)


@step
def _busy_time(hours: Ints, start: int, stop: int, pace: float) -> float:
    """How much of this time lies within the hours at which such days have had data."""
    total = 0.0
    for day in range(start // DAY, stop // DAY + 1):
        opens, closes = hours[_kind_of(day), 0], min(hours[_kind_of(day), 1] + pace, DAY)
        total += max(min(stop - day * DAY, closes) - max(start - day * DAY, opens), 0)
    return total


@step
def _habits(habit: float, once: float, length: float, flagged: bool) -> tuple[float, float]:
    """The longest ordinary length, and the longest flagged one. What comes twice is ordinary."""
    if flagged:
        return max(habit, min(once, length) / 2), max(once, length)
    return max(habit, length), once


@step
def _note_hours(hours: Ints, local: int) -> None:
    kind, of_day = _kind_of(local // DAY), local % DAY
    hours[kind, 0], hours[kind, 1] = min(hours[kind, 0], of_day), max(hours[kind, 1], of_day)


@step
def _missed_time(hours: Ints, start: int, stop: int, pace: float, holidays: float) -> float:
    """The busy time of a silence, or none if it may be holidays: the series rests on Saturdays."""
    busy = _busy_time(hours, start, stop, pace)
    allowed = holidays * min(hours[0, 1] - hours[0, 0] + pace, DAY)
    rests = stop - start > DAY > pace / 2 and hours[_SATURDAY, 1] < 0
    return 0.0 if rests and busy - pace < allowed else busy


@step
def _next_pace(pace: float, silence: float, seen: int) -> float:
    """The usual step between points. It follows short steps soon, and long ones slowly."""
    if not pace or not silence:
        return pace or silence
    if seen < WARM_UP // 2:
        return min(pace, silence)
    return min(max(silence, 0.8 * pace), 1.05 * pace)


@in_place
def _silences(
    missing: Floats,
    hours: Ints,
    local: Ints,
    elapsed: Ints,
    offsets: Ints,
    min_points: int,
    holidays: float,
) -> None:
    """`hours` holds, for each kind of day, the earliest and latest time of day with data."""
    for series in range(len(offsets) - 1):
        start = offsets[series]
        for kind in range(len(hours)):
            hours[kind, 0], hours[kind, 1] = DAY, -DAY
        pace = habit = once = 0.0
        for i in range(start, offsets[series + 1]):
            silence = float(elapsed[i]) if i > start else 0.0
            if silence > 1.5 * pace > 0:
                before, now = local[i - 1], local[i]
                if now - before < NIGHT and now // DAY == before // DAY:
                    _note_hours(hours, now)  # a short break counts even on a first day
                missed = min(_missed_time(hours, before, now, pace, holidays), silence) - pace
                limit = max(BEYOND_HABIT * habit, (min_points - 0.5) * pace)
                first_night = now - before > NIGHT and before - local[start] < DAY
                flagged = missed > limit and i - start >= WARM_UP and not first_night
                if flagged:
                    worth = min(ALERT_POINTS * pace, ALERT_TIME) - pace / 2
                    missing[i] = np.sqrt(missed / max(limit, worth))
                _note_hours(hours, now)
                missed = min(_missed_time(hours, before, now, pace, holidays), silence) - pace
                habit, once = _habits(habit, once, missed, flagged)
            _note_hours(hours, local[i])
            pace = _next_pace(pace, silence, i - start)


@in_place
def _repeats(frozen: Bools, value: Floats, offsets: Ints, min_points: int) -> None:
    for series in range(len(offsets) - 1):
        start = offsets[series]
        run = repeats = 0
        habit = once = 0.0
        limit = np.inf
        for i in range(start + 1, offsets[series + 1]):
            if value[i] != value[i - 1]:
                if run:
                    habit, once = _habits(habit, once, run, run >= limit)
                    repeats += run if run < limit else 0
                run = 0
                continue
            if not run:
                by_chance = np.log(CHANCE) / np.log((repeats + 1) / (i - start + 1))
                limit = max(by_chance, BEYOND_HABIT * (habit + 1), min_points)
                limit = limit if i - start - repeats >= WARM_UP else np.inf
            run += 1
            frozen[i] = run >= limit
