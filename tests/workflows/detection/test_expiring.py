"""`keep` takes old rows away, and changes nothing else."""

import pandas as pd
import pytest

from engine import Workspace
from engine.core.errors import InputError
from engine.store import runs
from tests.support.desks import noise
from tests.support.systems import KEY, at, incidents_of, plant, spans, system

DAY = pd.Timedelta("1D")
FAULTS = {1: "GW1", 2: "GW2", 3: "GW3", 4: "GW4", 7: "GW1", 8: "GW2"}  # by session


@pytest.fixture
def rows():
    rows = system(days=9, members=4)
    for day, gateway in FAULTS.items():
        plant(rows, "Latency", 2, at(day, "11:00"), at(day, "11:20"), Gateway=gateway)
    return rows


@pytest.fixture
def desk(ws):
    ws.configure({"store": {"partitions": 2}})
    return ws


def session(rows, first, last=None):
    return rows[rows["Time"].between(at(first, "00:00"), at(last or first, "23:59"))]


def anomalies(workspace, since):
    table = workspace.analyzer.get_anomaly_records()
    return table[table["time"] >= since].reset_index(drop=True)


def first_row(workspace):
    return pd.Timestamp(workspace.browser.observables()[0].first)


def test_results_are_those_of_a_workspace_that_keeps_everything(desk, rows, tmp_path):
    gone = (rows["Member"] == "M4") & (rows["Product"] == "OPT") & (rows["Time"] > at(0, "12:00"))
    rows = rows[~gone]
    for day in range(9):
        kept = incidents_of(desk, session(rows, day), keep="2d")
    whole = Workspace(tmp_path / "whole")
    everything = incidents_of(whole, rows)
    (status,) = desk.browser.observables()
    assert at(6, "09:00") <= first_row(desk) <= at(6, "13:00")
    assert (status.stale, status.frames) == (0, 22)
    assert spans(kept) == spans(everything[everything["since"] > at(6, "13:00")])
    assert sorted(kept["scope"]) == ["Gateway=GW1", "Gateway=GW2"]
    assert desk.analyzer.get_anomaly_records()["until"].min() >= at(6, "09:00")
    pd.testing.assert_frame_equal(*(anomalies(each, at(6, "13:00")) for each in (desk, whole)))


def test_what_people_worked_on_stays_through_expiry_rebuilds_and_backups(desk, rows, tmp_path):
    ids = incidents_of(desk, session(rows, 0, 4)).set_index("scope")["id"]
    noted, dismissed, confirmed, _ = (ids[f"Gateway=GW{n}"] for n in range(1, 5))
    desk.incidents.set_state(noted, "resolved", note="A slow switch")
    desk.incidents.dismiss(dismissed)
    desk.incidents.confirm(confirmed)
    point = ("Flow", "GW1.M1.EQ", "Orders")
    desk.feedback.label([(point, str(at(0, "12:00")))], "anomaly")
    labels = desk.feedback.labels()

    def check(workspace):
        listed = workspace.incidents.table(state="resolved")
        assert listed[["id", "scope", "note"]].to_numpy().tolist() == [
            [noted, "Gateway=GW1", "A slow switch"]
        ]
        assert workspace.incidents.table(state="dismissed")["id"].tolist() == [dismissed]
        scopes = set(workspace.incidents.table()["scope"])
        assert "Gateway=GW3" in scopes
        assert "Gateway=GW4" not in scopes
        for id in (noted, dismissed, confirmed):
            incident = workspace.incidents.get(id)
            assert all(incident.since in view.time for view in workspace.incidents.views(id))
            assert workspace.incidents.views(id)
            workspace.incidents.breakdowns(id)
            workspace.incidents.comparisons(id)
            workspace.incidents.cost(incident)
        assert at(0, "12:00").value in workspace.browser.view(point).time
        assert workspace.feedback.labels().equals(labels)
        assert "gap" not in set(workspace.analyzer.get_anomaly_records()["kind"])

    for day in range(5, 9):
        incidents_of(desk, session(rows, day), keep="2d")
    assert desk.browser.observables()[0].points < len(rows) * 2 * 0.4
    check(desk)
    desk.backup(tmp_path / "copy")
    copy = Workspace(tmp_path / "copy")
    copy.detector.run(flush=True)
    check(copy)


def test_state_that_is_rebuilt_from_fewer_rows_leaves_stored_results_alone(desk, rows):
    before = incidents_of(desk, session(rows, 0, 7), keep="1d")
    stored = desk.analyzer.get_anomaly_records()
    for file in desk.path.rglob("*state-*.parquet"):
        file.unlink()
    new = session(rows, 8)
    desk.configure({"observables": {"Flow": {"keep": None}}})
    for some in (new[: len(new) // 2], new[len(new) // 2 :]):
        after = incidents_of(desk, some)
    assert before["scope"].tolist() == ["Gateway=GW1"]
    assert spans(after) == [*spans(before), ("Gateway=GW2", at(8, "11:00"), at(8, "11:20"))]
    now = desk.analyzer.get_anomaly_records()
    pd.testing.assert_frame_equal(*(t[t["time"] < at(7, "12:30")] for t in (now, stored)))


@pytest.mark.parametrize("preset", ["daily", "classic", "offline"])
def test_expired_rows_do_not_return_with_their_file(desk, tmp_path, preset):
    rows, file = noise(frames=2, days=2000, start="2015-01-01"), tmp_path / "orders.csv"
    newest = rows["Date"].max()
    rows[rows["Date"] < newest].to_csv(file, index=False)
    desk.initializer.add("Orders", file, keep="300d", preset=preset)
    desk.detector.run()
    first, stored = first_row(desk), anomalies(desk, newest - 290 * DAY)
    assert first > rows["Date"].min()
    rows.to_csv(file, index=False)
    assert [(each.added, each.corrected) for each in desk.initializer.update()] == [(2, 0)]
    desk.detector.run()
    assert first_row(desk) >= first
    now = anomalies(desk, newest - 290 * DAY)
    pd.testing.assert_frame_equal(*(t[t["time"] < newest - 60 * DAY] for t in (now, stored)))
    assert "were left out" in desk.initializer.add("Orders", rows[:5]).notes[-1]


def test_a_keep_that_is_too_short_is_pointed_out_and_leaves_enough_rows(desk):
    desk.initializer.add("Orders", noise(frames=1, days=400), keep="3d")
    assert "rows that the detectors need" in desk.detector.run().notes[0]
    assert not any("too short" in note for note in desk.detector.run(flush=True).notes)
    assert 3 < desk.browser.observables()[0].points < 400
    with pytest.raises(InputError, match="not a duration"):
        desk.configure({"observables": {"Orders": {"keep": "long"}}})


def test_a_row_dated_ahead_expires_nothing_that_is_recent(desk):
    today = pd.Timestamp.now().normalize()
    rows = noise(frames=1, days=200, start=today - 199 * DAY)
    ahead = rows[:1].assign(Date=today + 300 * DAY)
    desk.initializer.add("Orders", pd.concat([rows, ahead]), keep="250d")
    desk.detector.run()
    assert desk.browser.observables()[0].points == 201


def test_files_stay_few_however_many_rounds_there_are(ws, monkeypatch):
    monkeypatch.setattr(runs, "CHANGES_KEPT", 4)
    ws.configure({"store": {"partitions": 1}})
    rows, counts = system(days=2, members=1), []
    ws.initializer.add("Flow", session(rows, 0), time="Time", key=KEY, keep="2h")
    for _, some in session(rows, 1).groupby(pd.Grouper(key="Time", freq="8min")):
        ws.initializer.add("Flow", some)
        ws.detector.run()
        counts.append(len(list(ws.path.rglob("*.parquet"))))
    assert max(counts) < 45
    assert ws.browser.observables()[0].points < 12 * 140
