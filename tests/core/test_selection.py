from contextlib import suppress
from urllib.parse import urlencode

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, Selection
from engine.core.patterns import matches
from engine.core.time.clock import Clock, Stamps

NAMES = st.none() | st.sampled_from(["^GW1", "a|b"]) | st.lists(st.text(min_size=1), min_size=1)
RULES = st.none() | st.tuples(st.integers(1, 99), st.text(min_size=1), st.just("2017-01-03"))
KEYS = "frame frame_like from to kind direction severity alerts longer_than largest largest_by"


@given(NAMES, NAMES, RULES, RULES, st.booleans(), st.integers(0, 100))
def test_a_selection_survives_the_url(frame, series, largest, more_than, alerts, severity):
    selection = Selection(
        frame=frame,
        series=series,
        only_n_largest=largest,
        only_more_than=more_than,
        alerts_only=alerts,
        min_severity=severity,
        kinds=["pulse", "gap"],
        time_from="09:30:00",
    )
    assert Selection.from_query(selection.to_query()) == selection


@settings(max_examples=300)
@given(
    st.dictionaries(
        st.sampled_from(KEYS.split()),
        st.text()
        | st.sampled_from(["nan", "1e999", "-1", "(", "2262-04-11", "1677-09-22", "24:00"]),
    )
)
def test_any_url_gives_a_stable_selection_or_a_clear_error(query):
    with suppress(InputError):
        selection = Selection.from_query(urlencode(query))
        selection.window(Clock(Stamps.INSTANTS, "Pacific/Auckland"))
        assert Selection.from_query(selection.to_query()) == selection


@pytest.mark.parametrize(
    ("start", "end", "kept"),
    [("09:00:00", "10:00:00", [9, 10, 9, 10]), ("23:00", "00:30", [0, 23, 0, 23])],
)
def test_a_bare_time_applies_to_every_local_day(start, end, kept):
    times = pd.date_range("2017-03-25", "2017-03-26 23:00", freq="h", tz="Europe/Berlin", unit="ns")
    window = Selection(time_from=start, time_to=end).window(Clock(Stamps.INSTANTS, "Europe/Berlin"))
    assert list(times[window.contains(times.asi8)].hour) == kept


def test_a_pattern_is_searched_for_and_a_list_is_exact():
    names = ["A.B", "AxB", "A.B.C"]
    assert matches(names, "A.B").tolist() == [True, True, True]
    assert matches(names, ["A.B"]).tolist() == [True, False, False]


def test_a_pattern_that_would_backtrack_for_ever_is_answered():
    assert matches(["a" * 5000 + "!"], "^(a+)+$").tolist() == [False]


@pytest.mark.parametrize(
    ("filters", "remedy"),
    [
        ({"frame": "("}, "backslash"),
        ({"kinds": ["puls"]}, "Did you mean 'pulse'"),
        ({"time_from": "2020-02-01", "time_to": "2020-01-01"}, "Swap"),
        ({"only_n_largest": 5}, r"\[5, 'Count', None\]"),
        ({"min_severity": 101}, "from 0 to 100"),
    ],
)
def test_a_bad_filter_names_its_remedy(filters, remedy):
    with pytest.raises(InputError, match=remedy):
        Selection(**filters)
