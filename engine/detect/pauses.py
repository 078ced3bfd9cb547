"""A series' diary of the last four weeks, from which its nights, breaks and weekends are known.

A day is one integer: a bit for each half hour that a pause touched, and one for "it had a row".
Times here are those of the wall clock.
"""

from typing import Any

import numpy as np

from engine.core.time.clock import DAY, MINUTE
from engine.detect.kernel import step

SLOT = 30 * MINUTE
ALL_DAY = (1 << DAY // SLOT) - 1
_HAD_ROW = ALL_DAY + 1
_KEPT = 32  # days: today and four weeks, rounded up
_HABIT = 3  # a pause is a habit once it has come on so many days in a row

DIARY = np.dtype([("first", np.int64), ("today", np.int64), ("days", np.int64, (_KEPT,))])


@step
def begin(diary: Any, wall: int) -> None:
    """Start with a series' first row. The hours before it are no evidence of rows."""
    diary.first = diary.today = wall // DAY
    for day in range(_KEPT):
        diary.days[day] = 0
    diary.days[diary.today % _KEPT] = _HAD_ROW | ((1 << (wall % DAY + SLOT - 1) // SLOT) - 1)


@step
def note_row(diary: Any, wall: int) -> None:
    day = wall // DAY
    if day > diary.today:
        for between in range(max(diary.today + 1, day - _KEPT + 1), day):
            diary.days[between % _KEPT] = 0
        diary.today, diary.days[day % _KEPT] = day, _HAD_ROW


@step
def note_pause(diary: Any, first: int, last: int) -> None:
    """Call this after `note_row` for the row that ended the pause."""
    for day in range(max(first // DAY, diary.today - _KEPT + 1), last // DAY + 1):
        start, end = max(first - day * DAY, 0) // SLOT, min(last - day * DAY, DAY - 1) // SLOT
        diary.days[day % _KEPT] |= ((2 << end) - 1) & ~((1 << start) - 1)


@step
def daily_pauses(diary: Any, wall: int) -> int:
    """The half hours that paused on each of the latest days with rows. `wall` is the last row."""
    slots, days = ALL_DAY, 0
    for day in range(diary.today - 1, max(diary.first - 1, diary.today - _KEPT), -1):
        if diary.days[day % _KEPT] & _HAD_ROW:
            slots, days = slots & diary.days[day % _KEPT], days + 1
            if days == _HABIT:
                break
    if days:
        return slots
    return ALL_DAY & (diary.days[diary.today % _KEPT] | ~((1 << wall % DAY // SLOT) - 1))


@step
def knows_weekday(diary: Any, day: int) -> bool:
    return _latest_like(diary, day) >= diary.first


@step
def weekly_pauses(diary: Any, day: int) -> int:
    """The half hours that paused on three of the last four such weekdays, or on all so far."""
    latest = _latest_like(diary, day)
    if latest < diary.first:
        return 0
    once = twice = weeks = 0  # the half hours that went without a pause
    for earlier in range(latest, max(diary.first - 1, latest - 28), -7):
        busy = ~diary.days[earlier % _KEPT]
        once, twice, weeks = once | busy, twice | (once & busy), weeks + 1
    return ALL_DAY & ~(twice if weeks > _HABIT else once)


@step
def takes_days_off(diary: Any) -> bool:
    """Whether some weekday has had no row for two weeks: such a series may keep holidays too."""
    for day in range(diary.today - 7, diary.today):
        if not (diary.days[day % _KEPT] | diary.days[(day - 7) % _KEPT]) & _HAD_ROW:
            return True
    return False


@step
def _latest_like(diary: Any, day: int) -> int:
    """The latest day before today with the same weekday."""
    return diary.today - 1 - (diary.today - 1 - day) % 7
