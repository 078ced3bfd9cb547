"""What the exchange_calendars library knows of each exchange.

It is imported on first use: that takes long, and many workspaces have no calendar.
"""

from functools import cache
from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.time.clock import DAY

_A_RECORDED_MONTH = {"start": "2023-03-01", "end": "2023-03-31"}  # in every calendar
_EVER = 2**63 // DAY + 1  # days


def calendar_names() -> list[str]:
    import exchange_calendars

    return exchange_calendars.get_calendar_names()


@cache
def calendar_type(name: str) -> Any:
    """The calendar's class. The library hands out instances only."""
    import exchange_calendars

    return type(exchange_calendars.get_calendar(name, **_A_RECORDED_MONTH))


def calendar_zone(name: str) -> str:
    return str(calendar_type(name).tz)


@cache
def recorded_days(name: str) -> range:
    """The days, counted from 1970-01-01, for which the calendar knows the holidays."""
    first, last = calendar_type(name).bound_min(), calendar_type(name).bound_max()
    return range(first.value // DAY if first else -_EVER, last.value // DAY + 1 if last else _EVER)


@cache
def working_week(name: str | None) -> Ints:
    """The weekdays on which the exchange opens, with Monday as 0; all seven if there is none."""
    if name is None:
        return np.arange(7)
    mask = calendar_type(name)(**_A_RECORDED_MONTH).weekmask
    return np.flatnonzero([digit == "1" for digit in mask])
