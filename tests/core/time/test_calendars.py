from datetime import time

import numpy as np
import pandas as pd
import pytest

from engine import Workspace, scan
from engine.core.time.calendars import AUCTION_MARGIN, is_open, open_spans
from engine.core.time.clock import DAY, HOUR, Stamps
from engine.core.time.exchanges import calendar_zone
from engine.core.time.schedule import Schedule
from engine.core.time.sessions import holidays_known

XETR = Schedule(calendar="XETR")
OFFICE = Schedule(timezone="Europe/Berlin", trading_hours=(time(9), time(17)))
NIGHT = Schedule(trading_hours=(time(22), time(6)))
LONG_XETR = Schedule(calendar="XETR", trading_hours=(time(8), time(22)))
GLOBEX = Schedule(calendar="CMES", trading_hours=(time(17), time(16)))


def with_hours(calendar, opens, closes):
    return Schedule(calendar=calendar, trading_hours=(opens, closes))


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
        (Schedule(calendar="XHKG"), "2070-06-02 13:30", True),  # a Monday beyond the record
        (Schedule(calendar="XHKG"), "2070-06-02 12:30", False),
        (Schedule(calendar="XHKG"), "2070-06-01 13:30", False),
        (Schedule(calendar="XBOM"), "2047-03-04 09:14", False),
        (Schedule(calendar="XBOM"), "2047-03-04 09:15", True),
        (Schedule(calendar="XSES"), "2047-03-04 16:59", True),  # its record ends on a half day
        (Schedule(calendar="XSES"), "2047-03-04 17:00", False),
        (GLOBEX, "2024-03-17 16:59", False),  # a Sunday
        (GLOBEX, "2024-03-17 17:00", True),
        (GLOBEX, "2024-03-18 09:00", True),
        (GLOBEX, "2024-03-18 16:30", False),
        (GLOBEX, "2024-03-22 17:30", False),  # a Friday
        (GLOBEX, "2024-03-23 09:00", False),
        (GLOBEX, "2024-05-27 11:59", True),  # Memorial Day ends at noon
        (GLOBEX, "2024-05-27 13:00", False),
        (GLOBEX, "2024-05-27 17:00", True),
        (with_hours("CMES", "08:30", "15:15"), "2024-03-22 09:00", True),
        (with_hours("CMES", "08:30", "15:15"), "2024-03-17 09:00", False),
        (with_hours("CMES", "18:00", "22:00"), "2024-03-17 19:00", True),
        (with_hours("CMES", "18:00", "22:00"), "2024-03-22 19:00", False),
        (with_hours("CMES", "16:45", "16:00"), "2024-03-17 16:50", True),  # with the pre-open
        (with_hours("IEPA", "20:00", "18:00"), "2024-03-18 09:00", True),
        (with_hours("IEPA", "20:00", "18:00"), "2024-03-23 09:00", False),
        (with_hours("XETR", "22:00", "06:00"), "2024-03-23 03:00", True),  # Friday's night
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


@pytest.mark.parametrize(
    ("schedule", "when", "expected"),
    [
        (XETR, "2024-06-25 17:35", True),  # the closing auction
        (XETR, "2024-06-25 08:50", True),
        (XETR, "2024-06-25 18:00", False),
        (XETR, "2024-06-25 08:30", False),
        (XETR, "2024-06-22 17:35", False),  # a Saturday
        (XETR, "2017-12-29 14:05", True),  # a half day's auction
        (XETR, "2017-12-29 17:35", False),
        (Schedule(calendar="XTKS"), "2024-06-25 11:30", True),  # the morning's closing auction
        (Schedule(calendar="XTKS"), "2024-06-25 12:00", False),
        (LONG_XETR, "2024-06-25 22:05", False),
        (OFFICE, "2024-06-25 17:05", False),
    ],
)
def test_the_margin_takes_in_auctions_beside_a_calendars_own_hours(schedule, when, expected):
    clock = schedule.clock(Stamps.INSTANTS)
    times = np.array([clock.parse(when)])
    assert is_open(times, clock, schedule, AUCTION_MARGIN).tolist() == [expected]
    assert not is_open(times, clock, schedule).any()


def test_the_margin_opens_no_further_date():
    clock = XETR.clock(Stamps.DATES)
    assert not is_open(np.array([clock.parse("2024-06-22")]), clock, XETR, AUCTION_MARGIN).any()


def test_holidays_are_known_within_a_record():
    eve = int(np.datetime64("2020-12-31").astype(int))  # Riyadh's starts with 2021
    assert holidays_known(eve, eve + 1, "XSAU").tolist() == [False, True]
    assert holidays_known(eve, eve + 1, "XETR").tolist() == [True, True]
    assert holidays_known(eve, eve + 1, None).tolist() == [False, False]
    far = int(np.datetime64("2047-01-01").astype(int))
    assert holidays_known(far, far, "XSHG").tolist() == [False]


@pytest.mark.parametrize(
    ("calendar", "start", "said"),
    [("XSHG", "2047", ["ends on"]), ("XSAU", "2019", ["starts on"]), ("XSHG", "2024", [])],
)
def test_detection_says_where_the_record_ends(calendar, start, said, tmp_path):
    data = pd.Series(np.arange(60.0), pd.bdate_range(start, periods=60))
    workspace = Workspace(tmp_path)
    workspace.initializer.add("data", data, calendar=calendar)
    for notes in (scan(data, calendar=calendar).attrs["notes"], workspace.detector.run().notes):
        on_record = [note for note in notes if f"the {calendar} calendar" in note]
        assert all(words in note for words, note in zip(said, on_record, strict=True))


def test_zones():
    assert calendar_zone("XEUR") == "Europe/Berlin"
    assert calendar_zone("NYSE") == "America/New_York"
