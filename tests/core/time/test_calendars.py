from datetime import time

import numpy as np
import pytest

from engine.core.time.calendars import is_open, open_spans
from engine.core.time.clock import DAY, HOUR, Stamps
from engine.core.time.exchanges import calendar_zone
from engine.core.time.schedule import Schedule

XETR = Schedule(calendar="XETR")
OFFICE = Schedule(timezone="Europe/Berlin", trading_hours=(time(9), time(17)))
NIGHT = Schedule(trading_hours=(time(22), time(6)))
LONG_XETR = Schedule(calendar="XETR", trading_hours=(time(8), time(22)))


@pytest.mark.parametrize("stamps", [Stamps.INSTANTS, Stamps.WALL])
@pytest.mark.parametrize(
    ("schedule", "when", "expected"),
    [
        (XETR, "2017-07-28 08:59:59", False),
        (XETR, "2017-07-28 09:00", True),
        (XETR, "2017-01-27 17:29", True),
        (XETR, "2017-01-27 17:30", False),
        (XETR, "2017-07-29 12:00", False),  # a Saturday
        (XETR, "2017-04-14 12:00", False),  # Good Friday
        (XETR, "2017-12-29 13:59", True),  # the year's last session ends at 14:00
        (XETR, "2017-12-29 14:30", False),
        (XETR, "1975-12-25 12:00", False),
        (XETR, "2080-12-25 12:00", False),
        (Schedule(calendar="XHKG"), "2015-06-01 12:30", False),  # lunch
        (Schedule(calendar="XHKG"), "2015-06-01 13:30", True),
        (Schedule(calendar="XHKG"), "2070-06-02 12:30", True),  # a Monday beyond the record
        (Schedule(calendar="XHKG"), "2070-06-01 12:30", False),
        (OFFICE, "2017-03-26 09:00", True),  # the clocks went forward that night
        (OFFICE, "2017-03-26 08:59", False),
        (OFFICE, "2017-03-26 17:00", False),
        (NIGHT, "2017-07-28 03:00", True),
        (NIGHT, "2017-07-28 12:00", False),
        (LONG_XETR, "2017-07-28 21:00", True),
        (LONG_XETR, "2017-07-29 12:00", False),
        (LONG_XETR, "2017-12-29 15:00", False),
        (Schedule(), "2017-07-29 03:00", True),
    ],
)
def test_open_hours(schedule, when, expected, stamps):
    clock = schedule.clock(stamps)
    assert is_open(np.array([clock.parse(when)]), clock, schedule).tolist() == [expected]


def test_dates_are_filtered_by_session_and_never_by_hour():
    clock = XETR.clock(Stamps.DATES)
    easter = clock.parse("2017-04-13") + np.arange(6) * DAY
    assert is_open(easter, clock, LONG_XETR).tolist() == [True, False, False, False, False, True]
    assert is_open(easter, clock, OFFICE).all()


def test_elapsed_time_leaves_out_the_weekend():
    clock = XETR.clock(Stamps.INSTANTS)
    times = np.array([clock.parse("2017-07-28 16:30"), clock.parse("2017-07-31 10:00")])
    assert np.diff(open_spans(*times, clock, XETR).elapsed(times)) == [2 * HOUR]


def test_zones():
    assert calendar_zone("XEUR") == "Europe/Berlin"
    assert calendar_zone("NYSE") == "America/New_York"
