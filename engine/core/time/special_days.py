"""Days on which a market behaves differently. Days are counted from 1970-01-01.

Each year is worked out once, so that asking about a few new rows costs next to nothing.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import cache

import numpy as np
import pandas as pd

from engine.core.arrays import Ints
from engine.core.time.clock import DAY, MINUTE, Clock
from engine.core.time.exchanges import calendar_zone, working_week
from engine.core.time.expiry import expiry_in, rule_of
from engine.core.time.schedule import Schedule
from engine.core.time.sessions import FRIDAY, NEARBY_DAYS, sessions_between, weekday, year_of

_NEW_YORK_OPEN = pd.Timedelta(hours=9, minutes=30)
_REFERENCE_YEAR = 2024  # fixed, so that a zone's usual minute is the same for all data


class DayType(IntEnum):
    ORDINARY = 0
    QUARTERLY_EXPIRY = 1
    MONTHLY_EXPIRY = 2
    HALF_DAY = 3
    AFTER_HOLIDAY = 4
    MONTH_END = 5
    MONTH_START = 6

    @property
    def words(self) -> str:
        return {
            DayType.ORDINARY: "an ordinary day",
            DayType.QUARTERLY_EXPIRY: "a quarterly expiry day",
            DayType.MONTHLY_EXPIRY: "a monthly expiry day",
            DayType.HALF_DAY: "a half day",
            DayType.AFTER_HOLIDAY: "the day after a holiday",
            DayType.MONTH_END: "the last day of a month",
            DayType.MONTH_START: "the first day of a month",
        }[self]


def day_types(first_day: int, last_day: int, schedule: Schedule) -> Ints:
    """The `DayType` of each day in the range.

    An expiry outranks a half day, that a month's end or start, and these the day after a holiday.
    With no calendar, a month that ends or starts on a weekend also does so on its nearest weekday.
    """
    calendar, expiry = schedule.calendar, schedule.expiry
    return _from_years(first_day, last_day, lambda year: _types_in(year, calendar, expiry))


def wall_zone(clock: Clock, schedule: Schedule) -> str | None:
    """The zone whose wall clock `clock.local` shows, if it has a name."""
    if clock.zoned:
        return clock.zone
    return calendar_zone(schedule.calendar) if schedule.calendar else None


@cache
def new_york_open(zone: str | None) -> int | None:
    """The minute of the day at which New York usually opens, on this zone's wall clock."""
    return _usual_open(zone) % (DAY // MINUTE) if zone else None


def new_york_shift(first_day: int, last_day: int, zone: str | None) -> Ints:
    """For each day, by how many minutes New York opens earlier than at `new_york_open`."""
    if not zone:
        return np.zeros(last_day - first_day + 1, dtype=np.int64)
    return _usual_open(zone) - _from_years(first_day, last_day, lambda year: _opens_in(year, zone))


def _from_years(first_day: int, last_day: int, of_year: Callable[[int], Ints]) -> Ints:
    years = range(year_of(first_day), year_of(last_day) + 1)
    skipped = first_day - _new_year(years[0])
    return np.concatenate([of_year(year) for year in years])[skipped:][: last_day - first_day + 1]


def _new_year(year: int) -> int:
    return int(np.datetime64(year - 1970, "Y").astype("M8[D]").astype(np.int64))


@cache
def _types_in(year: int, calendar: str | None, rule: str | None) -> Ints:
    days = np.arange(_new_year(year) - NEARBY_DAYS, _new_year(year + 1) + NEARBY_DAYS)
    sessions = sessions_between(days[0], days[-1], calendar)
    open_days = sessions["day"]
    types = np.zeros(len(days), dtype=np.int64)

    holidays = np.setdiff1d(days[np.isin(weekday(days), working_week(calendar))], open_days)
    after = np.searchsorted(open_days, holidays)
    types[open_days[after[after < len(open_days)]] - days[0]] = DayType.AFTER_HOLIDAY

    for traded in [open_days] if calendar else [days, days[weekday(days) <= FRIDAY]]:
        turns = np.flatnonzero(np.diff(traded.astype("M8[D]").astype("M8[M]")))
        types[traded[turns + 1] - days[0]] = DayType.MONTH_START
        types[traded[turns] - days[0]] = DayType.MONTH_END
    types[open_days[sessions["half"]] - days[0]] = DayType.HALF_DAY

    # A holiday can push an expiry over New Year, so the months on either side count too.
    for month in np.unique(days.astype("M8[D]").astype("M8[M]")):
        whole = sessions_between(*_around(month), calendar)["day"]
        expiry = expiry_in(month, rule or rule_of(calendar, month), whole)
        if expiry and days[0] <= expiry.day <= days[-1]:
            kind = DayType.QUARTERLY_EXPIRY if expiry.quarterly else DayType.MONTHLY_EXPIRY
            types[expiry.day - days[0]] = kind
    return types[NEARBY_DAYS:-NEARBY_DAYS]


def _around(month: np.datetime64) -> tuple[int, int]:
    start, stop = np.array([month, month + 1]).astype("M8[D]").astype(np.int64).tolist()
    return start - NEARBY_DAYS, stop + NEARBY_DAYS


@cache
def _opens_in(year: int, zone: str) -> Ints:
    """For each day, the minutes from its midnight in the zone to that day's open in New York."""
    midnights = pd.DatetimeIndex(np.arange(_new_year(year), _new_year(year + 1)).astype("M8[D]"))
    opens = (midnights + _NEW_YORK_OPEN).tz_localize("America/New_York").tz_convert(zone)
    return np.array((opens.tz_localize(None) - midnights) // pd.Timedelta(minutes=1), np.int64)


@cache
def _usual_open(zone: str) -> int:
    """That of most days; in a zone with no summer time, that of New York's winter."""
    opens = _opens_in(_REFERENCE_YEAR, zone)
    if np.ptp(opens - _opens_in(_REFERENCE_YEAR, "UTC")) == 0:
        return int(opens[0])
    minutes, days = np.unique(opens, return_counts=True)
    return int(minutes[days.argmax()])
