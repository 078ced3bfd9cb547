"""What the exchange_calendars library knows of each exchange.

It is imported on first use: that takes long, and many workspaces have no calendar.
"""

from functools import cache
from typing import Any

import numpy as np

from engine.core.arrays import Ints

_A_RECORDED_MONTH = {"start": "2023-03-01", "end": "2023-03-31"}  # in every calendar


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
def working_week(name: str | None) -> Ints:
    """The weekdays on which the exchange opens, with Monday as 0; all seven if there is none."""
    if name is None:
        return np.arange(7)
    mask = calendar_type(name)(**_A_RECORDED_MONTH).weekmask
    return np.flatnonzero([digit == "1" for digit in mask])
