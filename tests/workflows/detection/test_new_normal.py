"""After a known event with `new_normal`, the next level is normal, and leaving it alerts."""

import numpy as np
import pandas as pd
import pytest

from engine import Workspace
from tests.support.systems import KEY, at, incidents_of, plant, spans, system

STEP, ACCEPTED, LEFT, LATER = at(3, "10:00"), at(3, "12:00"), at(5, "11:00"), at(9, "00:00")
FAULTS = [
    ("Latency", 3, {"Product": "EQ"}, "EQ$"),
    ("Orders", 0.3, {"Gateway": "GW2"}, "^GW2"),
    ("Latency", 3, {}, None),
    ("Orders", 5, {}, None),
]


def accept(ws, when, **patterns):
    ws.configure({"events": [{"name": "Move", "start": str(when), "new_normal": True} | patterns]})


def alerts_of(ws, series=None):
    table = ws.detector.detect_frames()
    return table[table["alert"] & table["series"].isin(series or table["series"])]


def one_series(levels, days=400):
    """Daily noise of 2% about 100, times a factor from each of some rows on."""
    value = 100 * np.random.default_rng(0).lognormal(0, 0.02, days)
    for row, factor in levels.items():
        value[row:] *= factor
    return pd.DataFrame({"Day": pd.bdate_range("2020-01-06", periods=days), "Load": value})


def test_an_episode_ends_the_band_moves_and_the_way_back_alerts(ws):
    rows = one_series({350: 2, 380: 0.5})
    day = rows["Day"]
    ws.initializer.add("Desk", rows)
    ws.detector.run()
    before = alerts_of(ws)
    assert list(zip(before["time"], before["until"], strict=True)) == [(day[350], day[379])]

    accept(ws, day[360].date())
    ws.detector.run()
    rise, fall = alerts_of(ws).itertuples()
    assert (rise.time, rise.until) == (day[350], day[359])
    assert (fall.time, fall.direction) == (day[380], "down")
    assert fall.expected == pytest.approx(200, rel=0.03)


def test_an_announced_step_never_alerts(ws):
    rows = one_series({350: 2})
    ws.initializer.add("Desk", rows)
    accept(ws, rows["Day"][349].date())
    assert ws.detector.run().alerts == 0


def test_other_series_keep_their_normal(ws):
    rows = one_series({350: 2, 380: 0.5}).assign(Other=lambda rows: rows["Load"])
    ws.initializer.add("Desk", rows)
    accept(ws, rows["Day"][360].date(), series="^Load$")
    ws.detector.run()
    other = alerts_of(ws, series=["Other"])
    assert other["until"].tolist() == [rows["Day"][379]]


@pytest.mark.parametrize(("series", "factor", "scope", "frame"), FAULTS)
def test_an_incident_ends_and_leaving_the_new_level_is_another(ws, series, factor, scope, frame):
    rows = plant(system(), series, factor, STEP, LEFT - pd.Timedelta("1min"), **scope)
    accept(ws, ACCEPTED, frame=frame, series=series)
    table = incidents_of(ws, rows)
    where = ", ".join(map("=".join, scope.items()))
    assert table["scope"].tolist() == [where, where]
    assert table["since"].tolist() == [STEP, LEFT]
    assert table["ended"][0] == ACCEPTED - pd.Timedelta("1min") and pd.isna(table["ended"][1])
    assert "now the normal level" in table["summary"][0]
    assert not alerts_of(ws)["time"].between(ACCEPTED, LEFT, "left").any()


def test_a_fault_beside_the_accepted_one_goes_on(ws):
    rows = plant(system(), "Latency", 3, STEP, LATER, Gateway="GW1")
    plant(rows, "Latency", 2, at(3, "11:00"), LATER, Gateway="GW2")
    accept(ws, ACCEPTED, frame="^GW1")
    first, second = spans(incidents_of(ws, rows))
    assert first == ("Gateway=GW1", STEP, ACCEPTED - pd.Timedelta("1min"))
    assert second[0] == "Gateway=GW2" and pd.isna(second[2])


@pytest.mark.parametrize(("series", "factor", "scope", "frame"), FAULTS[::3])
def test_any_updates_give_the_rows_of_a_full_run(ws, tmp_path, series, factor, scope, frame):
    rows, whole = plant(system(members=4), series, factor, STEP, LEFT, **scope), Workspace(tmp_path)
    for each in (ws, whole):
        accept(each, ACCEPTED, frame=frame)
    incidents_of(whole, rows)
    # The checkpoints lag by 24 rows or more, so some of these put them right beside the event.
    ends = [ACCEPTED + pd.Timedelta(minutes=n) for n in (-1, 0, 1, 24, 25, 48, 49)]
    for first, last in zip([at(0, "00:00"), *ends], [*ends, LATER], strict=True):
        new = rows[rows["Time"].between(first, last, "right")]
        ws.initializer.add("Flow", new, time="Time", key=KEY)
        ws.detector.run()
    for table in (lambda w: w.incidents.table(minor=True), lambda w: w.detector.detect_frames()):
        pd.testing.assert_frame_equal(table(ws), table(whole), check_exact=True)
