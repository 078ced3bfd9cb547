"""Frames that are missing from the newest data."""

import pandas as pd
import pytest

from engine import Selection
from tests.support.desks import noise


def silent_in(ws, rows):
    ws.initializer.add("Orders", rows, time="Date", key="StrKey")
    found = ws.browser.silent_frames()
    return [(one.frame, one.clock.text(one.last)) for one in found]


def until(rows, frame, last):
    return rows[(rows["StrKey"] != frame) | (rows["Date"] <= last)]


def test_a_regular_frame_is_missed_but_a_sparse_a_new_or_an_ended_one_is_not(ws):
    names = ["whole", "yesterday", "last week", "ended", "sparse", "new"]
    rows = noise(names, days=121, step="B")  # to Wednesday 2020-06-17
    for frame, last in zip(names[1:], ["06-16", "06-09", "04-01", "06-12", "06-12"], strict=True):
        rows = until(rows, frame, f"2020-{last}")
    rows = rows[(rows["StrKey"] != "sparse") | (rows.index % 2 == 0)]
    rows = rows[(rows["StrKey"] != "new") | (rows["Date"] >= "2020-06-05")]
    assert silent_in(ws, rows) == [("last week", "2020-06-09"), ("yesterday", "2020-06-16")]
    assert ws.browser.silent_frames(Selection(frame=["whole"])) == []


def test_the_longest_frame_can_fall_silent_too(ws):
    rows = noise(["old", "young"], days=121)
    rows = until(rows, "old", "2020-04-27")
    rows = rows[(rows["StrKey"] != "young") | (rows["Date"] >= "2020-03-01")]
    assert silent_in(ws, rows) == [("old", "2020-04-27")]


@pytest.mark.parametrize("days", [1, 5])
def test_a_late_frame_and_one_that_always_stops_early_are_not_missed(ws, days):
    starts = pd.date_range("2020-01-06 09:00", periods=days)
    names = ["whole", "late", "early", "down"]
    rows = pd.concat(noise(names, days=300, start=start, step="min") for start in starts)
    rows = rows[(rows["StrKey"] != "early") | (rows["Date"].dt.strftime("%H:%M") < "13:45")]
    day = f"{starts[-1]:%Y-%m-%d}"
    rows = until(until(rows, "late", f"{day} 13:57"), "down", f"{day} 13:00")
    # One day says nothing about when a frame usually stops.
    assert silent_in(ws, rows) == [("down", f"{day}T13:00:00")] * (days > 1)
