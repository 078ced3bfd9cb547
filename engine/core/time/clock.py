"""How an observable's times, which are int64 nanoseconds everywhere inside, are read and shown."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Ints
from engine.core.errors import InputError

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?P<time>[T ]\d\d?:\d\d(:\d\d(\.\d{1,9})?)? ?(Z|[+-]\d\d(:?\d\d)?)?)?"
)
_UNITS: dict[int, Any] = {0: "s", 3: "ms", 6: "us", 9: "ns"}


class Stamps(StrEnum):
    """What the nanoseconds count."""

    DATES = "dates"  # midnight of each date, in no zone
    WALL = "wall"  # clock times as they were written, in no zone
    INSTANTS = "instants"  # since the epoch, in UTC


def fraction_digits(time: Ints) -> int:
    """How many decimals of a second these times need: 0, 3, 6 or 9."""
    fractions = time % SECOND
    return next(digits for digits in _UNITS if not (fractions % 10 ** (9 - digits)).any())


def is_bare_date(when: str | date) -> bool:
    return type(when) is date or (isinstance(when, str) and len(when.strip()) == 10)


@dataclass(frozen=True)
class Clock:
    """What an observable's nanoseconds mean, and how they are read and written."""

    stamps: Stamps
    zone: str = "UTC"  # for display and seasonality; only instants have one
    digits: int = 0

    @property
    def daily(self) -> bool:
        """Whether the times are dates."""
        return self.stamps is Stamps.DATES

    @property
    def zoned(self) -> bool:
        """Whether the times are instants, which are shown in `zone`."""
        return self.stamps is Stamps.INSTANTS

    @property
    def description(self) -> str:
        """What to name beside a time axis."""
        return self.zone if self.zoned else "dates" if self.daily else "times as written"

    def index(self, time: Ints) -> pd.DatetimeIndex:
        """The times as pandas has them, in the display zone if there is one.

        Args:
            time: in nanoseconds.
        """
        index = pd.DatetimeIndex(np.asarray(time, dtype=np.int64).view("M8[ns]"))
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zoned else index

    def local(self, time: Ints) -> Ints:
        """What the wall clock showed. Not monotonic where clocks go back.

        Args:
            time: in nanoseconds.
        """
        if not self.zoned or self.zone == "UTC":
            return time
        return np.array(self.index(time).tz_localize(None).asi8)

    def format(self, time: Ints) -> np.ndarray:
        """The times as ISO 8601 text.

        Args:
            time: in nanoseconds.
        """
        distinct, position = np.unique(np.asarray(time, dtype=np.int64), return_inverse=True)
        local = self.local(distinct)
        unit: Any = "D" if self.daily else _UNITS[self.digits]
        text = np.datetime_as_string(local.view("M8[ns]"), unit=unit).astype(object)
        if self.zoned:
            offsets, which = np.unique((local - distinct) // MINUTE, return_inverse=True)
            names = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in offsets]
            text = text + np.array(names, dtype=object)[which]
        return text[position]

    def text(self, time: int) -> str:
        """One time as ISO 8601, which `parse` reads back exactly.

        Args:
            time: in nanoseconds.
        """
        return str(self.format(np.array([time]))[0])

    def readable(self, time: int) -> str:
        """One time for a sentence: on the display zone's clock, with no offset and no idle zeros.

        Args:
            time: in nanoseconds.
        """
        text = re.sub(r"[+-]\d\d:\d\d$", "", self.text(time)).replace("T", " ")
        return re.sub(r":00(\.0+)?$", "", text)

    def parse(self, when: str | date) -> int:
        """The nanoseconds of one time.

        Args:
            when: ISO 8601 text or a date. Without an offset it is read in the display zone.
        """
        try:
            if isinstance(when, str) and not _ISO.fullmatch(when.strip()):
                raise ValueError(when)
            stamp = pd.Timestamp(when).as_unit("ns")
            if not 1678 <= stamp.year <= 2261:  # what nanoseconds can count, in any zone
                raise OverflowError(when)
            if not self.zoned:
                stamp = stamp.tz_localize(None)
                return int((stamp.normalize() if self.daily else stamp).value)
            if stamp.tz is None:
                stamp = stamp.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
            return int(stamp.value)
        except (ValueError, OverflowError):
            raise InputError(
                f"{str(when)!r} is not a time. Write it as 2017-07-20 or 2017-07-20 14:30:00."
            ) from None

    def parse_end(self, when: str | date) -> int:
        """The last nanosecond that a time covers.

        Args:
            when: as for `parse`. A bare date means its whole day.
        """
        start = self.parse(when)
        if self.daily or not is_bare_date(when):
            return start
        # A day and a half on is the next date, however long a clock change made this one.
        next_date = self.text(start + DAY + 12 * HOUR)[:10]
        return self.parse(next_date) - 1


def shared_wall(clock: Clock, among: Iterable[Clock]) -> Clock:
    """The clock whose `local` lines `clock` up with the others: all zones follow the first."""
    return next(other for other in (*among, clock) if other.zoned) if clock.zoned else clock
