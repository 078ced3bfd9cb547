"""Filtering by the values of dimensions, and by a time range that ends at the newest row."""

from contextlib import suppress
from itertools import product

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Selection, read
from engine.core.dimensions import Dimensions
from tests.support.desks import noise

KEYS = [key for key in product(["GW1", "GW2", "All"], ["A", "B.X", "C"]) if key != ("GW2", "C")]
MINUTES = pd.date_range("2024-03-04 09:00", periods=200, freq="min")
FLOW = pd.DataFrame(
    [(time, *key, 5) for time in MINUTES for key in KEYS],
    columns=["Time", "Gateway", "Member", "Orders"],
)


@pytest.fixture
def venue(ws, tmp_path):
    FLOW.to_csv(tmp_path / "flow.csv", index=False)
    noise(["X.1", "X.2", "Y.1"], days=40, start="2019-01-01").to_csv(
        tmp_path / "old.csv", index=False
    )
    ws.initializer.add("Flow", tmp_path / "flow.csv", key=["Gateway", "Member"])
    ws.initializer.add("Old", tmp_path / "old.csv")
    ws.initializer.update()
    return ws


def test_a_scope_keeps_its_frames_and_their_totals(venue):
    for scope, frames in [
        ("Gateway=GW2", ["GW2.A", "GW2.B.X"]),
        (" gateway = GW1, Member=B.X", ["GW1.B.X"]),
        ({"Member": ["A", "C"]}, ["All.A", "All.C", "GW1.A", "GW1.C", "GW2.A"]),
        ("StrKey=X.*", ["X.1", "X.2"]),
        ({"StrKey 2": 1}, ["X.1", "Y.1"]),
        ("Gateway=GW2, Member=C", []),
    ]:
        assert sorted(venue.browser.series(Selection(scope=scope))["frame"]) == frames
    with pytest.raises(InputError, match="Did you mean 'Gateway'"):
        venue.browser.count(Selection(scope="Gatewy=GW1"))


def test_each_list_offers_what_the_other_dimensions_leave(venue):
    offered = venue.browser.dimensions(Selection(["Flow"], scope="Gateway=GW2"))
    assert offered == {"Gateway": ["GW1", "GW2"], "Member": ["A", "B.X"]}


def test_a_scope_needs_no_workspace():
    rows = read(FLOW, key=["Gateway", "Member"], scope={"Gateway": "GW2"})
    assert set(rows["frame"]) == {"GW2.A", "GW2.B.X"}


def test_the_latest_times_are_the_selections_own(venue):
    latest = venue.browser.latest
    assert latest("1d").time_from == "2024-03-04"
    assert latest("1h").time_from == "2024-03-04T11:19:01"  # sixty rows, up to 12:19
    assert latest("7d", Selection(["Old"])).time_from == "2019-02-03"  # up to 9 February
    assert latest("1h", Selection(scope="StrKey=Y")).time_from == "2019-02-09"
    with pytest.raises(InputError, match="not a duration"):
        latest("lately")


@given(st.text("Gatewy=,.*1 ") | st.lists(st.text()) | st.dictionaries(st.text(), st.text()))
def test_any_scope_gives_frames_or_one_line(scope):
    frames = ["1.1", "1.All", "G.a"]
    with suppress(InputError):
        selection = Selection(scope=scope)
        assert Selection.from_query(selection.to_query()) == selection
        dimensions = Dimensions.of(frames, named=["G", "a"])
        assert set(dimensions.chosen(selection.scope, frames)) <= set(frames)


def test_a_suffix_that_all_frames_share_is_no_dimension_to_pick(ws):
    shares = pd.DataFrame({"Date": "2024-03-05", "Key": ["ADS.DE", "SAP.DE"], "Close": 1.5})
    ws.initializer.add("DAX", shares)
    assert ws.browser.dimensions() == {}
