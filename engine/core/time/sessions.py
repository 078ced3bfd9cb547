"""An exchange's sessions for any year: those on record, and its working days around them."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints
from engine.core.time.clock import DAY
from engine.core.time.exchanges import calendar_type, recorded_days, working_week

FRIDAY, SUNDAY = 4, 6
NEARBY_DAYS = 10  # further than a session or a run of holidays reaches
EDGES = ("open", "pause", "resume", "close")
_YEARS = range(1680, 2260)  # whole decades that int64 nanoseconds can hold

# Edges are wall-clock times. A session without a lunch break pauses and resumes at its close.
_SESSION = np.dtype([(name, np.int64) for name in ("day", *EDGES)] + [("half", bool)])


def weekday(day: Ints) -> Ints:
    """Monday is 0, for days counted from 1970-01-01."""
    return (day + 3) % 7


def year_of(day: int) -> int:
    return int(np.datetime64(int(day), "D").astype("M8[Y]").astype(np.int64)) + 1970


def sessions_between(first_day: int, last_day: int, calendar: str | None) -> np.ndarray:
    """A record for each session: its `day`, its `EDGES`, and whether it is a `half` day.

    With no calendar, every day is one session.
    """
    if not calendar:
        return _whole_days(np.arange(first_day, last_day + 1))
    first, last = max(year_of(first_day), _YEARS[0]), min(year_of(last_day), _YEARS[-1])
    parts = [
        part[slice(*np.searchsorted(part["day"], [first_day, last_day + 1]))]
        for year in range(first // 10 * 10, last + 1, 10)
        for part in _decade(calendar, year)
    ]
    return np.concatenate([np.zeros(0, dtype=_SESSION), *parts])


def holidays_known(first_day: int, last_day: int, calendar: str | None) -> Bools:
    """For each day in the range, whether the calendar would know if it were a holiday."""
    days = np.arange(first_day, last_day + 1)
    known = recorded_days(calendar) if calendar else range(0)
    return (days >= known.start) & (days < known.stop)


def _whole_days(days: Ints) -> np.ndarray:
    sessions = np.zeros(len(days), dtype=_SESSION)
    sessions["day"], sessions["open"] = days, days * DAY
    sessions["pause"] = sessions["resume"] = sessions["close"] = (days + 1) * DAY
    return sessions


@cache
def _decade(name: str, year: int) -> tuple[np.ndarray, ...]:
    return tuple(_stretches(name, pd.Timestamp(year, 1, 1), pd.Timestamp(year + 9, 12, 31)))


def _stretches(name: str, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[np.ndarray]:
    """Recorded sessions, with working days where there is no record.

    Those before it are open throughout, since hours have changed too often to guess.
    """
    exchange = calendar_type(name)
    known_from = max(start, exchange.bound_min() or start)
    known_to = min(end, exchange.bound_max() or end)
    days = np.arange(start.value // DAY, end.value // DAY + 1)
    days = days[np.isin(weekday(days), working_week(name))]
    yield _whole_days(days[days < known_from.value // DAY])
    if known_from < known_to:
        yield _recorded(exchange(start=known_from, end=known_to))
    if len(later := days[days > known_to.value // DAY]):
        yield _usual_days(later, exchange(start=known_to - pd.Timedelta(days=60), end=known_to))


def _usual_days(days: Ints, latest: Any) -> np.ndarray:
    """Sessions with the hours that most of the latest recorded ones have."""
    sessions, recorded = _whole_days(days), _recorded(latest)
    for edge in EDGES:
        sessions[edge] = days * DAY + int(np.median(recorded[edge] - recorded["day"] * DAY))
    return sessions


def _recorded(calendar: Any) -> np.ndarray:
    table = calendar.schedule
    sessions = np.zeros(len(table), dtype=_SESSION)
    sessions["day"] = table.index.as_unit("ns").asi8 // DAY
    sessions["half"] = table.index.isin(calendar.early_closes)
    for edge, column in zip(EDGES, ("open", "break_start", "break_end", "close"), strict=True):
        instants = pd.DatetimeIndex(pd.to_datetime(table[column], utc=True).fillna(table["close"]))
        sessions[edge] = instants.tz_convert(calendar.tz).tz_localize(None).as_unit("ns").asi8
    return sessions
