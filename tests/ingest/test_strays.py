"""Which stamps are stray, on times made by hand."""

import numpy as np
import pandas as pd
import pytest

from engine.ingest.strays import Extent, stray_times


def times(start, count=1, step="1min"):
    return pd.date_range(start, periods=count, freq=step).as_unit("ns").asi8


MINUTES, DAYS = times("2024-04-01", 2000), times("2004-01-01", 7500, "D")


@pytest.mark.parametrize(
    ("real", "stray"),
    [
        ([MINUTES], [times("1970")]),
        ([MINUTES], [times("2099")]),
        ([MINUTES], [times("2026")]),
        ([MINUTES], [times("1680"), times("1970", 5, "s"), times("2099", 3, "D"), times("2260")]),
        ([DAYS], [times("1970")]),
        ([times("2015", 110, "MS")], [times("1970")]),
        ([MINUTES, times("2014", 2000)], [times("2019")]),
        ([MINUTES, times("2025-04-01")], []),  # a year's pause
        ([MINUTES, times("2026-04-01", 2)], []),  # two years', and two rows
        ([MINUTES, times("1970", 11)], []),
        ([DAYS, times("2030")], []),
        ([times("1990", 35, "YS"), times("1900"), times("1950")], []),  # yearly, and sparser before
        ([MINUTES, times("1990", 35, "YS")], []),
        ([times(str(year), 3) for year in range(1980, 2025, 4)], []),  # a few rows every four years
        ([times("1970"), times("2024", 2)], []),  # too few to tell
    ],
)
def test_stray_times(real, stray):
    every = np.random.default_rng(0).permutation(np.concatenate(2 * [*real, *stray]))
    assert stray_times(every).tolist() == [time for some in stray for time in some]


@pytest.mark.parametrize(
    ("stored", "new", "is_stray"),
    [
        (MINUTES, times("2099"), True),
        (MINUTES, times("1970", 2), True),
        (MINUTES, times("2024-12-01"), False),
        (DAYS, times("2014"), False),
        (times("1970"), times("2024"), False),
        (times("1970", 8), MINUTES, False),
    ],
)
def test_new_times_are_judged_against_the_stored_ones(stored, new, is_stray):
    known = Extent(stored[0], stored[-1], len(stored))
    assert stray_times(new, known).tolist() == (new.tolist() if is_stray else [])
