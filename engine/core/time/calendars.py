"""When a market is open, and which of its days are special, for any year in the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time as TimeOfDay
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.time.clock import DAY, SECOND, Clock
from engine.core.time.exchanges import calendar_type, working_week
from engine.core.time.schedule import Schedule

FRIDAY, SUNDAY = 4, 6
_MARGIN = 10  # days: further than a session or a run of holidays reaches
_YEARS = range(1680, 2260)  # whole decades that int64 nanoseconds can hold


class DayType(IntEnum):
    ORDINARY = 0
    QUARTERLY_EXPIRY = 1
    MONTHLY_EXPIRY = 2
    HALF_DAY = 3
    AFTER_HOLIDAY = 4

    @property
    def words(self) -> str:
        return (
            "an ordinary day",
            "a quarterly expiry day",
            "a monthly expiry day",
            "a half day",
            "the day after a holiday",
        )[self]


@dataclass(frozen=True)
class Spans:
    """Sorted stretches of time that do not overlap. Each includes its start but not its stop."""

    starts: Ints
    stops: Ints

    def contain(self, time: Ints) -> Bools:
        edges = np.column_stack([self.starts, self.stops]).ravel()
        return np.searchsorted(edges, time, side="right") % 2 == 1

    def elapsed(self, time: Ints) -> Ints:
        """How much of the spans lies before each time."""
        begun = np.searchsorted(self.starts, time, side="right")
        still_to_come = np.maximum(np.append(0, self.stops)[begun] - time, 0)
        return offsets_of(self.stops - self.starts)[begun] - np.where(begun, still_to_come, 0)


def weekday(day: Ints) -> Ints:
    """Monday is 0, for days counted from 1970-01-01."""
    return (day + 3) % 7


def is_open(time: Ints, clock: Clock, schedule: Schedule) -> Bools:
    """Whether each time lies in a session and in the trading hours, as far as these are set."""
    spans = open_spans(int(time.min()), int(time.max()), clock, schedule) if len(time) else None
    return np.ones(len(time), dtype=bool) if spans is None else spans.contain(time)


def open_spans(first: int, last: int, clock: Clock, schedule: Schedule) -> Spans | None:
    """The open stretches around these times, or None if the schedule never closes.

    Trading hours replace a calendar's regular hours; its holidays and early closes still hold.
    """
    hours = None if clock.daily else schedule.trading_hours
    if not schedule.calendar and not hours:
        return None
    first_day, last_day = first // DAY - _MARGIN, last // DAY + _MARGIN
    if schedule.calendar:
        sessions = _sessions(schedule.calendar, first_day, last_day)
    else:
        sessions = _whole_days(np.arange(first_day, last_day + 1))
    midnight = sessions["day"] * DAY
    if clock.daily:
        return Spans(midnight, midnight + DAY)
    if hours:
        opens, closes = map(_after_midnight, hours)
        stops = midnight + closes + (DAY if closes <= opens else 0)
        stops = np.where(sessions["half"], np.minimum(stops, sessions["close"]), stops)
        edges = np.column_stack([np.minimum(midnight + opens, stops), stops])
    else:
        edges = np.column_stack([sessions[edge] for edge in ("open", "pause", "resume", "close")])
    on_clock = np.maximum.accumulate(_from_wall(edges.ravel(), clock))
    return Spans(on_clock[0::2], on_clock[1::2])


def day_types(first_day: int, last_day: int, calendar: str | None) -> Ints:
    """The `DayType` of each day in the range. Without a calendar only third Fridays are known.

    Derivatives expire on a month's third Friday, or on the session before if that is a holiday.
    """
    days = np.arange(first_day - _MARGIN, last_day + _MARGIN + 1)
    sessions = _sessions(calendar, days[0], days[-1]) if calendar else _whole_days(days)
    open_days = sessions["day"]
    types = np.zeros(len(days), dtype=np.int64)

    holidays = np.setdiff1d(days[np.isin(weekday(days), working_week(calendar))], open_days)
    after = np.searchsorted(open_days, holidays)
    types[open_days[after[after < len(open_days)]] - days[0]] = DayType.AFTER_HOLIDAY
    types[open_days[sessions["half"]] - days[0]] = DayType.HALF_DAY

    month = days.astype("M8[D]").astype("M8[M]")
    week_of_month = (days - month.astype("M8[D]").astype(np.int64)) // 7
    third_friday = (weekday(days) == FRIDAY) & (week_of_month == 2)
    before = np.searchsorted(open_days, days[third_friday], side="right") - 1
    quarterly = month[third_friday].astype(np.int64) % 3 == 2
    expiry = np.where(quarterly, DayType.QUARTERLY_EXPIRY, DayType.MONTHLY_EXPIRY)
    types[open_days[before[before >= 0]] - days[0]] = expiry[before >= 0]
    return types[_MARGIN:-_MARGIN]


# Edges are wall-clock times. A session without a lunch break pauses and resumes at its close.
_SESSION = np.dtype(
    [(name, np.int64) for name in ("day", "open", "pause", "resume", "close")] + [("half", bool)]
)


def _whole_days(days: Ints) -> np.ndarray:
    sessions = np.zeros(len(days), dtype=_SESSION)
    sessions["day"], sessions["open"] = days, days * DAY
    sessions["pause"] = sessions["resume"] = sessions["close"] = (days + 1) * DAY
    return sessions


def _sessions(name: str, first_day: int, last_day: int) -> np.ndarray:
    first, last = np.array([first_day, last_day]).astype("M8[D]").astype("M8[Y]").astype(int) + 1970
    decades = range(max(first, _YEARS[0]) // 10 * 10, min(last, _YEARS[-1]) + 1, 10)
    parts = [part for year in decades for part in _decade(name, year)]
    sessions = np.concatenate([np.zeros(0, dtype=_SESSION), *parts])
    return sessions[(sessions["day"] >= first_day) & (sessions["day"] <= last_day)]


@cache
def _decade(name: str, year: int) -> tuple[np.ndarray, ...]:
    return tuple(_stretches(name, pd.Timestamp(year, 1, 1), pd.Timestamp(year + 9, 12, 31)))


def _stretches(name: str, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[np.ndarray]:
    """Recorded sessions, and around them whole working days for years that have no record."""
    exchange = calendar_type(name)
    known_from = max(start, exchange.bound_min() or start)
    known_to = min(end, exchange.bound_max() or end)
    days = np.arange(start.value // DAY, end.value // DAY + 1)
    days = days[np.isin(weekday(days), working_week(name))]
    if known_from >= known_to:
        yield _whole_days(days)
        return
    yield _whole_days(days[days < known_from.value // DAY])
    yield _recorded(exchange(start=known_from, end=known_to))
    yield _whole_days(days[days > known_to.value // DAY])


def _recorded(calendar: Any) -> np.ndarray:
    table = calendar.schedule
    sessions = np.zeros(len(table), dtype=_SESSION)
    sessions["day"] = table.index.as_unit("ns").asi8 // DAY
    sessions["half"] = table.index.isin(calendar.early_closes)
    columns = {"open": "open", "pause": "break_start", "resume": "break_end", "close": "close"}
    for edge, column in columns.items():
        instants = pd.DatetimeIndex(pd.to_datetime(table[column], utc=True).fillna(table["close"]))
        sessions[edge] = instants.tz_convert(calendar.tz).tz_localize(None).as_unit("ns").asi8
    return sessions


def _after_midnight(when: TimeOfDay) -> int:
    return ((when.hour * 60 + when.minute) * 60 + when.second) * SECOND + when.microsecond * 1000


def _from_wall(wall: Ints, clock: Clock) -> Ints:
    if not clock.zoned:
        return wall
    first_of_two = np.ones(len(wall), dtype=bool)
    index = pd.DatetimeIndex(wall.view("M8[ns]"))
    return index.tz_localize(clock.zone, ambiguous=first_of_two, nonexistent="shift_forward").asi8
