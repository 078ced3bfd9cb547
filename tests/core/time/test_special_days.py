import numpy as np
import pytest

from engine.core.errors import InputError
from engine.core.time.clock import Stamps
from engine.core.time.schedule import Schedule
from engine.core.time.special_days import (
    DayType,
    day_types,
    new_york_open,
    new_york_shift,
    wall_zone,
)
from engine.settings import resolve

EXPIRIES = [DayType.QUARTERLY_EXPIRY, DayType.MONTHLY_EXPIRY]


def number(day):
    return int(np.datetime64(day).astype(int))


def expiries(first, last, **schedule):
    types = day_types(number(first), number(last), Schedule(**schedule))
    return [str(np.datetime64(first) + at) for at in np.flatnonzero(np.isin(types, EXPIRIES))]


@pytest.mark.parametrize(
    ("calendar", "day", "expected"),
    [
        ("XETR", "2016-06-17", DayType.QUARTERLY_EXPIRY),
        ("XETR", "2016-06-24", DayType.ORDINARY),
        ("XETR", "2016-07-15", DayType.MONTHLY_EXPIRY),
        ("XETR", "2008-03-20", DayType.QUARTERLY_EXPIRY),  # the third Friday was Good Friday
        ("XETR", "2017-04-18", DayType.AFTER_HOLIDAY),
        ("XETR", "2017-04-24", DayType.ORDINARY),
        ("XETR", "2017-12-29", DayType.HALF_DAY),  # and the month's last
        ("XETR", "2024-03-28", DayType.MONTH_END),  # Good Friday and a weekend follow
        ("XETR", "2024-03-31", DayType.ORDINARY),
        ("XETR", "2024-04-02", DayType.MONTH_START),  # and the day after Easter Monday
        ("XETR", "2020-01-02", DayType.MONTH_START),
        ("XSAU", "2024-09-01", DayType.MONTH_START),  # a Sunday, on which Riyadh trades
        ("XTKS", "2024-03-08", DayType.QUARTERLY_EXPIRY),
        ("XTKS", "2024-03-15", DayType.ORDINARY),
        ("BVMF", "2024-06-12", DayType.MONTHLY_EXPIRY),
        (None, "2016-06-17", DayType.QUARTERLY_EXPIRY),
        (None, "2017-04-18", DayType.ORDINARY),
    ],
)
def test_day_types(calendar, day, expected):
    assert day_types(number(day), number(day), Schedule(calendar=calendar)).tolist() == [expected]


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("2024-08-29", ".EESS."),  # Saturday the 31st, Sunday the 1st
        ("2024-06-27", ".E.ES."),  # Sunday the 30th
        ("2024-12-29", "..ES.."),  # Tuesday the 31st
    ],
)
def test_with_no_calendar_a_month_turns_on_its_last_date_and_weekday(first, expected):
    letters = {DayType.ORDINARY: ".", DayType.MONTH_END: "E", DayType.MONTH_START: "S"}
    types = day_types(number(first), number(first) + 5, Schedule())
    assert "".join(letters[kind] for kind in types) == expected


@pytest.mark.parametrize(
    ("calendar", "day"),
    [
        ("XTKS", "2021-02-12"),
        ("JPX", "2023-08-10"),  # Friday the 11th was Mountain Day
        ("XKRX", "2024-03-14"),
        ("XKRX", "2019-09-11"),  # Thursday the 12th was Chuseok
        ("XHKG", "2024-03-27"),  # the 29th was Good Friday
        ("XSES", "2024-07-30"),
        ("XASX", "2024-09-19"),
        ("XJSE", "2020-12-17"),
        ("XJSE", "2024-03-20"),  # Thursday the 21st was Human Rights Day
        ("XTAI", "2024-03-20"),
        ("XTAI", "2015-02-24"),  # the first session after the Lunar New Year
        ("XSHG", "2024-12-20"),
        ("XSHG", "2024-02-19"),  # Friday the 16th fell in the Spring Festival
        ("XBOM", "2024-11-29"),
        ("XBOM", "2025-01-28"),
        ("XBOM", "2025-09-25"),
        ("XNYS", "2024-06-21"),
    ],
)
def test_each_exchange_expires_by_its_own_terms(calendar, day):
    month = np.datetime64(day, "M")
    first, last = month.astype("M8[D]"), (month + 1).astype("M8[D]") - 1
    assert expiries(first, last, calendar=calendar) == [day]


def test_sao_paulo_expires_in_even_months():
    found = expiries("2022-07-01", "2022-12-31", calendar="BVMF")
    assert found == ["2022-08-17", "2022-10-13", "2022-12-14"]  # 12 October is a holiday


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("Last  Thursday", ["2024-12-23"]),  # Xetra is shut from the 24th to the 26th
        ("last thursday or after", ["2024-12-27"]),
        ("second-last trading day", ["2024-12-27"]),
        ("first monday", ["2024-12-02"]),
        ("first wednesday", ["2024-12-04", "2024-12-30"]),  # January's would be New Year's Day
        ("none", []),
    ],
)
def test_the_setting_outranks_the_calendar(rule, expected):
    assert expiries("2024-12-01", "2024-12-31", calendar="XETR", expiry=rule) == expected


def test_expiry_is_inherited_and_checked():
    tables = {"A": {}, "B": {"expiry": "none"}}
    observables = resolve({"expiry": "second friday", "observables": tables}).observables
    assert [one.schedule.expiry for one in observables.values()] == ["second friday", "none"]
    with pytest.raises(InputError, match=r"expiry: 'fifth friday' is not .* 'second friday'"):
        resolve({"expiry": "fifth friday"})


@pytest.mark.parametrize("day", ["1678-01-01", "2261-12-31"])
def test_the_ends_of_time_have_an_answer(day):
    assert len(day_types(number(day), number(day), Schedule(calendar="XSHG"))) == 1
    assert len(new_york_shift(number(day), number(day), "Europe/Berlin")) == 1


@pytest.mark.parametrize(
    ("zone", "usual", "shifts"),
    [
        ("Europe/Berlin", "15:30", [0, 60, 60, 0, 60, 0]),
        ("Europe/Dublin", "14:30", [0, 60, 60, 0, 60, 0]),
        ("America/Chicago", "08:30", [0, 0, 0, 0, 0, 0]),
        ("Asia/Tokyo", "23:30", [0, 60, 60, 60, 60, 0]),
        ("UTC", "14:30", [0, 60, 60, 60, 60, 0]),
        ("Australia/Sydney", "23:30", [-120, -60, -60, 0, -60, -120]),
    ],
)
def test_new_yorks_open_on_other_clocks(zone, usual, shifts):
    """In 2024 summer time ran from 10 March to 3 November there; in Europe, 31 March to 27 Oct."""
    days = ["03-08", "03-11", "03-28", "07-01", "10-28", "11-04"]
    first = number("2023-12-30")
    every = new_york_shift(first, number("2025-01-02"), zone)
    assert [every[number(f"2024-{day}") - first] for day in days] == shifts
    assert "{:02}:{:02}".format(*divmod(new_york_open(zone), 60)) == usual


def test_times_as_written_have_a_zone_only_by_their_calendar():
    plain, xetra = Schedule(), Schedule(calendar="XETR")
    assert wall_zone(xetra.clock(Stamps.WALL), xetra) == "Europe/Berlin"
    assert wall_zone(plain.clock(Stamps.INSTANTS), plain) == "UTC"
    assert wall_zone(plain.clock(Stamps.WALL), plain) is None
    assert new_york_shift(number("2024-03-11"), number("2024-03-12"), None).tolist() == [0, 0]
    assert new_york_open(None) is None
