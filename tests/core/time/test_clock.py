import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.core.time.clock import HOUR, Clock, Stamps, fraction_digits

BERLIN = Clock(Stamps.INSTANTS, "Europe/Berlin")


def test_the_repeated_hour_is_told_apart_by_its_offset():
    first = pd.Timestamp("2017-10-29 00:30Z").value
    assert list(BERLIN.format(np.array([first, first + HOUR]))) == [
        "2017-10-29T02:30:00+02:00",
        "2017-10-29T02:30:00+01:00",
    ]


@pytest.mark.parametrize(
    ("day", "hours"), [("2017-03-26", 23), ("2017-07-20", 24), ("2017-10-29", 25)]
)
def test_a_bare_date_covers_its_whole_local_day(day, hours):
    assert BERLIN.parse_end(day) + 1 - BERLIN.parse(day) == hours * HOUR


@given(st.integers(0, 4 * 10**18), st.sampled_from(["UTC", "Asia/Kolkata", "America/St_Johns"]))
def test_text_reads_back_to_the_nanosecond(time, zone):
    clock = Clock(Stamps.INSTANTS, zone, 9)
    assert clock.parse(clock.text(time)) == pd.Timestamp(clock.text(time)).value == time


def test_fraction_digits():
    times = [[10**9], [10**9, 5 * 10**8], [1000], [1]]
    assert [fraction_digits(np.array(each)) for each in times] == [0, 3, 6, 9]


@pytest.mark.parametrize("text", ["03/04/2020", "yesterday", "2020-13-01", "9999-01-01", ""])
def test_an_unclear_time_is_refused(text):
    with pytest.raises(InputError, match="2017-07-20"):
        BERLIN.parse(text)
