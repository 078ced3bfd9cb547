"""Times that a plain run does not judge: asking for them stores nothing, and is explained."""

import numpy as np
import pandas as pd
import pytest

EARLY, NOON = "2024-01-18 07:30", "2024-01-19 12:00"


@pytest.fixture
def rows():
    """Simulated: 100 ± 3 round the clock, and 200 once before the open and once at noon."""
    times = pd.date_range("2024-01-01", "2024-01-21", freq="30min")
    values = pd.Series(100 + np.random.default_rng(0).uniform(-3, 3, len(times)), times)
    values[[EARLY, NOON]] = 200
    return values


@pytest.fixture
def desk(ws, rows):
    ws.initializer.add("Load", rows, trading_hours=["09:00", "17:00"])
    return ws


def spikes(table):
    return table.loc[table["value"] == 200, "time"].dt.strftime("%F %R").unique().tolist()


@pytest.mark.parametrize("detected_before", [False, True])
@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({"time_from": "07:00:00", "time_to": "08:00:00"}, [EARLY]),
        ({"time_from": "2024-01-18 07:00", "time_to": "2024-01-18 08:00"}, [EARLY]),
        ({"trading_hours_only": False}, [EARLY, NOON]),
    ],
)
def test_closed_hours_are_judged_for_the_answer_alone(desk, filters, found, detected_before):
    if detected_before:
        desk.detector.run()
    assert spikes(desk.detector.detect_frames(**filters)) == found
    stored = desk.analyzer.get_anomaly_records()
    assert spikes(stored) == [NOON]
    assert desk.detector.run().recomputed == 0
    desk.detector.run(flush=True)
    pd.testing.assert_frame_equal(stored, desk.analyzer.get_anomaly_records())


def test_the_chart_of_closed_hours_marks_their_spike(desk):
    figure = desk.detector.detect_frames(time_from="07:00:00", time_to="08:00:00", plot=True).figure
    assert any(200 in trace.y for trace in figure.data if trace.mode == "markers")


@pytest.mark.parametrize(
    ("changes", "time", "why"),
    [
        ({}, EARLY, "outside the trading hours, 09:00 to 17:00"),
        ({}, "2024-01-01 10:00", "among the first 30 points"),
        ({"events": [{"name": "Test", "start": "2024-01-19"}]}, NOON, "the known event “Test”"),
    ],
)
def test_a_time_that_is_not_judged_says_why(desk, tapewatch, changes, time, why):
    desk.configure(changes)
    table = desk.detector.detect_timestamp(time)
    (note,) = table.attrs["notes"]
    assert table.empty
    assert note.startswith("Load was not judged") and why in note
    assert why in tapewatch("detect", "--at", time).err


def test_a_holiday_says_which_exchange_was_closed(ws, rows):
    ws.initializer.add("Load", rows, calendar="XNYS", timezone="America/New_York")
    (note,) = ws.detector.detect_timestamp("2024-01-15 12:00").attrs["notes"]  # King's birthday
    assert "XNYS was closed" in note


def test_detectors_that_see_the_whole_series_judge_its_first_points(ws, rows):
    ws.initializer.add("Load", rows, preset="offline")
    notes = ws.detector.detect_timestamp("2024-01-01 00:30").attrs["notes"]
    assert notes == ["Nothing unusual was found in 1 series at these times."]
