"""What the time of day, the weekday and special days do to a series.

A rhythm has slots, such as the minutes of the day. A slot keeps the mean that it adds to the level
and how widely its rows scatter. It also keeps the *excess* of its last three visits, which is the
largest miss that was out of the ordinary: what came on each of them is a habit, and gets room.
A slot learns when it is left, or it would follow the level while it lasts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Ints
from engine.core.time.clock import DAY, MINUTE
from engine.core.time.special_days import (
    DayType,
    day_types,
    new_york_open,
    new_york_shift,
    wall_zone,
)
from engine.detect.expectation.nature import MINUTES_A_DAY, State, is_slow
from engine.detect.kernel import rare_step, step
from engine.detect.memory import Memory
from engine.detect.timetable import Timetable

# The cycle is the minute of the day, or for daily rows the weekday. The last two are hours of the
# day, half an hour apart, so that a job that keeps no exact minute stays within one of them.
CYCLE, WEEK, SPECIAL, HOUR, LATE_HOUR = range(5)
RHYTHMS = 5

# Where each rhythm's slots begin in a series' tables. Daily rows need only the first two.
_WEEKDAYS, _SPECIAL_DAYS = 0, 7
_WEEK_HOURS = _SPECIAL_DAYS + len(DayType)
_SPECIAL_HOURS = _WEEK_HOURS + 7 * 24
_HOURS = _SPECIAL_HOURS + len(DayType) * 24
_LATE_HOURS = _HOURS + 24
_MINUTES = _LATE_HOURS + 24

RATE = 0.08  # by which a slot's mean follows a visit, so that it spans about a month of days
SCATTER_RATE = 0.1
DOUBT = 2.0  # visits with no effect, which a weekly or special slot is taken to have had
RAMP = 30.0  # minutes in which a weekly effect comes into force, since few hours have edges
_EDGE = 10.0  # usual misses; a step this large is one
_EXPIRY_SLOT = _SPECIAL_DAYS + DayType.QUARTERLY_EXPIRY.value
_EXPIRY_SCATTER = 2.5  # until some have been seen
_NO_EXCESS = 2.0**-100  # a visit without one, as against no visit
_MANY_AN_HOUR = 15  # minutes; with fewer rows, an hour's scatter is too unsure to narrow a limit

FIELDS = [
    ("slot", np.int64, (RHYTHMS,)),  # the current one, plus 1; 0 where a rhythm is silent
    ("visit", np.float64, (RHYTHMS, 5)),
    ("day", np.int64),
    ("shift", np.int64),
    ("cycle_effect", np.float64),
    ("week_effect", np.float64),
    ("is_rare_habit", np.bool_),
    ("habitual", np.bool_),  # whether the latest lesson was of a habit
]
_ERRORS, _ROWS, _SIZES, _MOVES, _EXCESS = range(5)


class Calendar(NamedTuple):
    """Where each row falls on the local clock."""

    minute: Ints  # since 1970
    first_day: int
    day_types: Ints  # from that day on
    shifts: Ints  # for each day, the minutes by which New York opens earlier than usual
    new_york: int  # the minute of the day at which it usually opens; -1 if that is unknown

    @classmethod
    def of(cls, time: Ints, timetable: Timetable) -> "Calendar":
        local, zone = timetable.clock.local(time), wall_zone(timetable.clock, timetable.schedule)
        days = (int(local.min() // DAY), int(local.max() // DAY)) if len(time) else (0, 0)
        types, shifts = day_types(*days, timetable.schedule), new_york_shift(*days, zone)
        opens = new_york_open(zone)
        return cls(local // MINUTE, days[0], types, shifts, -1 if opens is None else opens)


class Tables(NamedTuple):
    """By series and slot."""

    mean: NDArray[np.float32]
    extra_scatter: NDArray[np.float32]  # less 1, so that zero is as wide as at other times
    visits: NDArray[np.uint8]
    excesses: NDArray[np.float32]  # of the last three visits; 0 if there was no such visit

    @classmethod
    def of(cls, memory: Memory, daily: bool) -> "Tables":
        slots = _WEEK_HOURS if daily else _MINUTES + MINUTES_A_DAY
        mean, visits = (np.float32, (slots,)), (np.uint8, (slots,))
        shapes = mean, mean, visits, (np.float32, (min(slots, _MINUTES), 3))
        return cls(
            *(
                memory.part(f"rhythms.{name}", np.dtype([("slots", *shape)]))["slots"]
                for name, shape in zip(cls._fields, shapes, strict=True)
            )
        )


class Season(NamedTuple):
    """What the rhythms say of one row."""

    effect: float
    scatter: float  # 1 is as wide as at other times
    visits: int  # to the cycle's slot
    habit: float  # the mean excess of the last visits, if each had one
    new_day: bool


@rare_step
def forget_rhythms(tables: Tables, series: int) -> None:
    for slot in range(tables.mean.shape[1]):
        tables.mean[series, slot] = tables.extra_scatter[series, slot] = 0
        tables.visits[series, slot] = 0
    for slot in range(tables.excesses.shape[1]):
        for visit in range(3):
            tables.excesses[series, slot, visit] = 0
    tables.extra_scatter[series, _EXPIRY_SLOT] = _EXPIRY_SCATTER - 1


@step
def _slots(state: State, minute: int, day_type: int) -> tuple[int, int, int, int, int]:
    day, of_day = divmod(minute, MINUTES_A_DAY)
    if state.pace > 2 * MINUTES_A_DAY:
        return -1, -1, -1, -1, -1
    if is_slow(state):
        return _WEEKDAYS + day % 7, -1, _SPECIAL_DAYS + day_type if day_type else -1, -1, -1
    hour = of_day // 60
    return (
        _MINUTES + (of_day if state.pace < 1.5 else int(of_day / np.rint(state.pace))),
        _WEEK_HOURS + day % 7 * 24 + hour,
        _SPECIAL_HOURS + day_type * 24 + hour if day_type else -1,
        _HOURS + hour,
        _LATE_HOURS + (of_day + 30) // 60 % 24,
    )


@step
def _leave(state: State, tables: Tables, series: int, rhythm: int) -> None:
    slot, rows = state.slot[rhythm] - 1, state.visit[rhythm, _ROWS]
    if rows:
        visits = min(tables.visits[series, slot] + 1, 255)
        tables.visits[series, slot] = visits
        doubt = 0.0 if rhythm == CYCLE or state.habitual else DOUBT
        error = state.visit[rhythm, _ERRORS] / rows
        tables.mean[series, slot] += max(RATE, 1 / (visits + doubt)) * error
        moves = state.visit[rhythm, _MOVES]
        if moves and (visits > 1 or rhythm != CYCLE):
            wider = state.visit[rhythm, _SIZES] / moves - 1 - tables.extra_scatter[series, slot]
            tables.extra_scatter[series, slot] += max(SCATTER_RATE, 1 / (visits + 3)) * wider
    if state.visit[rhythm, _EXCESS] and slot < _MINUTES:
        last = tables.excesses[series, slot]
        last[0], last[1], last[2] = state.visit[rhythm, _EXCESS], last[0], last[1]
    for field in range(5):
        state.visit[rhythm, field] = 0.0


@rare_step
def _move_new_york(state: State, tables: Tables, series: int, opens: int, earlier: int) -> None:
    """Slide the profile around New York's open along with it, and learn those hours anew."""
    width = max(np.rint(state.pace), 1.0)
    first, end = min(opens, opens - earlier), max(opens, opens - earlier) + abs(earlier)
    if first < 60 or end + 60 >= MINUTES_A_DAY:
        return
    low, high = _MINUTES + int(first / width), _MINUTES + int(end / width)
    largest = 0.0
    for k in range(high - low):
        slot = low + k if earlier > 0 else high - 1 - k
        source = min(max(slot + int(earlier / width), low - 1), high)
        if tables.visits[series, slot] and tables.visits[series, source]:
            largest = max(largest, abs(tables.mean[series, source] - tables.mean[series, slot]))
            tables.mean[series, slot] = tables.mean[series, source]
            tables.visits[series, slot] = 1
    for hour in range(first // 60, end // 60 + 1):
        for visit in range(3):
            tables.excesses[series, _HOURS + hour, visit] = max(largest, _NO_EXCESS)


@step
def season_at(
    state: State, tables: Tables, series: int, calendar: Calendar, row: int, minutes: float
) -> Season:
    """Move on to a row that comes so many minutes after the last."""
    minute = calendar.minute[row]
    day = minute // MINUTES_A_DAY
    slots = _slots(state, minute, calendar.day_types[day - calendar.first_day])
    new_day, habit = day != state.day, 0.0
    for rhythm in range(RHYTHMS):
        slot = slots[rhythm]
        if new_day or slot + 1 != state.slot[rhythm]:
            if state.slot[rhythm]:
                _leave(state, tables, series, rhythm)
            state.slot[rhythm] = slot + 1
    if new_day:
        shift = calendar.shifts[day - calendar.first_day]
        if shift != state.shift and state.seasonal and not is_slow(state):
            opens = calendar.new_york - state.shift
            _move_new_york(state, tables, series, opens, shift - state.shift)
        state.day, state.shift = day, shift
    state.is_rare_habit = False
    for rhythm in range(RHYTHMS):
        slot = slots[rhythm]
        if 0 <= slot < _MINUTES and tables.excesses[series, slot, 0] > _NO_EXCESS:
            last = tables.excesses[series, slot]
            if min(last[1] or np.inf, last[2] or np.inf) > _NO_EXCESS:
                known = 1 + (last[1] > 0) + (last[2] > 0)
                habit = max(habit, (last[0] + last[1] + last[2]) / known)
                state.is_rare_habit = rhythm in (WEEK, SPECIAL)  # unless it is daily as well

    cycle, week, special, hour, _ = slots
    visits = tables.visits[series, cycle] if cycle >= 0 else 0
    if visits:  # a slot that is new carries on from the one before
        state.cycle_effect = tables.mean[series, cycle]
    if week >= 0:
        towards = tables.mean[series, week] - state.week_effect
        is_edge = abs(towards) > _EDGE * state.earlier_miss
        state.week_effect += towards * (1.0 if is_edge else min(minutes / RAMP, 1.0))
    effect, extra = (
        state.cycle_effect + state.week_effect,
        -1.0 if state.pace <= _MANY_AN_HOUR else 0.0,
    )
    if special >= 0:
        effect += tables.mean[series, special]
    for slot in (cycle, special, hour):
        if slot >= 0:
            extra = max(extra, tables.extra_scatter[series, slot])
    if special == _EXPIRY_SLOT or (cycle >= 0 and not visits and state.seasonal):
        extra = max(extra, 1.0)  # new, or new each time
    return Season(effect, 1.0 + extra, visits, habit, new_day)


@step
def teach_rhythms(
    state: State, tables: Tables, series: int, miss: float, away: float, size: float
) -> None:
    """`away` is how far the level lies from the long-run level. `size` is the miss in usual
    misses, or NaN if the value has not moved."""
    # Until the cycle is known, the other rhythms would take its effect for their own.
    knows_cycle = state.slot[CYCLE] and tables.visits[series, state.slot[CYCLE] - 1] >= 2
    # An expiry is no news about Fridays, nor a quiet weekend about the time of day.
    is_special = state.slot[SPECIAL] != 0 and is_slow(state)
    is_other = is_special or (state.habitual and state.is_rare_habit)
    for rhythm in range(LATE_HOUR):
        slot = state.slot[rhythm] - 1
        if slot < 0 or (rhythm != CYCLE and not knows_cycle):
            continue
        if rhythm in (CYCLE, HOUR) and is_other and knows_cycle:
            continue
        if rhythm in (CYCLE, WEEK):
            in_force = state.cycle_effect if rhythm == CYCLE else state.week_effect
            state.visit[rhythm, _ERRORS] += miss + away + in_force - tables.mean[series, slot]
        elif rhythm == SPECIAL:  # too rare for the level's wandering to cancel out
            state.visit[rhythm, _ERRORS] += miss
        state.visit[rhythm, _ROWS] += 1
        if not np.isnan(size):
            state.visit[rhythm, _SIZES] += size
            state.visit[rhythm, _MOVES] += 1


@step
def teach_special_day(state: State, miss: float, size: float) -> None:
    """A special day comes too seldom to pass over one that was surprising."""
    if state.slot[SPECIAL]:
        state.visit[SPECIAL, _ERRORS] += miss
        state.visit[SPECIAL, _SIZES] += size
        state.visit[SPECIAL, _ROWS] += 1
        state.visit[SPECIAL, _MOVES] += 1


@step
def note_excess(state: State, excess: float, minutes: float) -> None:
    """`minutes` is how long it has lasted. What outlasts a rhythm's period is no habit of it, and
    what is over within the hour is no weekly one."""
    daily = excess if minutes <= MINUTES_A_DAY else 0.0
    rare = excess if minutes <= 3 * MINUTES_A_DAY else 0.0
    for rhythm in range(RHYTHMS):
        counted = daily if rhythm >= HOUR else 0.0 if rhythm == WEEK and minutes < 50 else rare
        state.visit[rhythm, _EXCESS] = max(state.visit[rhythm, _EXCESS], counted, _NO_EXCESS)
