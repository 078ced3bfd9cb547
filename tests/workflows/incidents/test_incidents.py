import numpy as np
import pandas as pd
import pytest

from dashboard.demo.simulation import simulate
from dashboard.demo.stories import STORIES
from engine import InputError, Selection, Workspace
from tests.support.desks import noise

MEMBERS = [f"GW{gateway}.M{member}" for gateway in (1, 2) for member in range(4)]


def day(number):
    return pd.Timestamp("2020-01-01") + pd.Timedelta(days=number)


def load(ws, factors, total=False):
    """Calm members, whose `Count` is multiplied at each (frame, day) of `factors`."""
    rows = noise(MEMBERS, days=150, spikes=0).set_index(["StrKey", "Date"])["Count"]
    for (frame, number), factor in factors.items():
        rows[frame, day(number)] *= factor
    rows = rows.reset_index()
    if total:
        sums = rows.groupby("Date", as_index=False)["Count"].sum().assign(StrKey="All.All")
        rows = pd.concat([rows, sums])
    ws.initializer.add("Orders", rows)
    ws.detector.run()


def incident_on(ws, number, **filters):
    when = day(number).date()
    (incident,) = ws.incidents.page(Selection(time_from=when, time_to=when, **filters)).incidents
    return incident


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.name)
def test_each_of_the_demos_stories_is_one_incident(demo, story):
    table = demo.incidents.table(Selection(time_from=story.since, time_to=story.until))
    (row,) = table[table["scope"] == ", ".join(map("=".join, story.scope.items()))].itertuples()
    assert row.since.tz_localize(None) == pd.Timestamp(story.since)
    if story.is_ongoing:
        assert pd.isna(row.ended)
    elif story.scope:  # news fades
        assert row.ended.tz_localize(None) == pd.Timestamp(story.until)


def test_each_of_the_demos_daily_alerts_that_was_planted_is_in_an_incident(demo):
    for planted in simulate().truth.itertuples():
        where = Selection(frame=[planted.frame], time_from=planted.since, time_to=planted.until)
        # The follower's bursts come so often that some are taken for a habit.
        if planted.story != "follower" or demo.browser.count(where.but(alerts_only=True)):
            assert demo.incidents.page(where, limit=0).total, planted


def test_the_demos_silent_feed_is_no_part_of_the_news_that_broke_meanwhile(demo):
    (silence,) = demo.incidents.page(Selection(frame="MEMBERAJ$", kinds=["gap"])).incidents
    assert "MEMBERAJ" in silence.scope
    # It is back in the newest row.
    assert list(map(silence.clock.text, (silence.since, silence.ended))) == [
        "2017-07-24",
        "2017-07-27",
    ]


def test_a_total_is_explained_by_the_frames_that_moved_it(ws, tapewatch):
    load(ws, {("GW2.M3", 120): 4.75, ("GW1.M3", 120): 3.5}, total=True)
    incident = incident_on(ws, 120)
    (breakdown,) = ws.incidents.breakdowns(incident.id)
    # 3.75 x 800 and 2.5 x 400, give or take the noise of that day.
    shares = {part.frame: part.share for part in breakdown.contributions}
    assert shares == pytest.approx({"GW2.M3": 0.75, "GW1.M3": 0.25}, abs=0.04)
    assert incident.summary.startswith("All.All: Orders Count jumped")
    assert "GW2.M3 and GW1.M3 account for" in incident.summary
    row = tapewatch("incidents", "--from", "2020-04-30", "--to", "2020-04-30").table.iloc[0]
    assert row["explained_by"].startswith("GW2.M3 7") and row["frames"] == 3


def test_a_filter_selects_incidents_whole(ws):
    load(ws, {(member, 120): 5 for member in MEMBERS})
    assert incident_on(ws, 120, frame=["GW2.M1"]) == incident_on(ws, 120)
    for excluding in ({"direction": "down"}, {"kinds": ["gap"]}, {"min_severity": 100}):
        assert ws.incidents.table(Selection(time_from="2020-04-30", **excluding)).empty


def test_link_state_and_note_survive_growth_and_the_loss_of_the_first_alert(ws, catalog_url):
    ws.configure({"store": {"catalog_url": catalog_url}})
    load(ws, {("GW1.M0", 120): 5})
    name = incident_on(ws, 120).id
    ws.incidents.set_state(name, "acknowledged", note="Müller 🙂'; --", author="ann")
    ws.incidents.set_state(name, "resolved", author="bob")

    load(ws, {(member, 120): 5 for member in MEMBERS})
    assert ws.incidents.get(name).new_alerts == 7
    load(ws, {(member, 120): 5 for member in MEMBERS[1:]})

    incident = Workspace(ws.path).incidents.get(name)
    assert incident.frames == 7 and incident.id != name
    assert incident.state == "resolved" and incident.note.text == "Müller 🙂'; --"
    assert [note.author for note in incident.notes] == ["ann", "bob"]
    assert ws.incidents.table(state="resolved")["id"].tolist() == [incident.id]


def test_recent_incidents_can_be_told_from_old_ones(ws):
    load(ws, {("GW1.M0", 100): 9, ("GW1.M1", 145): 3, ("GW2.M2", 147): 5, ("GW2.M3", 149): 3})

    def frames(days_old):
        page = ws.incidents.page(Selection(min_severity=60), days_old=days_old)
        return [incident.lead.key.frame for incident in page.incidents]

    assert frames(range(1)) == ["GW2.M3"]
    assert frames(range(1, 14)) == ["GW2.M2", "GW1.M1"]
    assert frames(range(14, 1000)) == ["GW1.M0"]


def test_the_command_writes_files_and_names_mistakes(orders, tapewatch, tmp_path):
    printed = tapewatch("incidents", "--frame", "MEMBERA", "--from", "2017-07-20").table
    assert printed["time"].tolist() == ["2017-07-20"]
    assert tapewatch("incidents", "-o", tmp_path / "all.parquet").status == 0
    assert set(printed["id"]) < set(pd.read_parquet(tmp_path / "all.parquet")["id"])
    nothing = tapewatch("incidents", "--state", "resolved")
    assert nothing.table.empty and "No incident is resolved" in nothing.err
    assert "Did you mean 'resolved'" in tapewatch("incidents", "--state", "resolve").err
    with pytest.raises(InputError, match="no incident"):
        orders.incidents.set_state("20170720-00000000", "resolved")


def test_a_workspace_without_data_or_alerts_has_no_incidents(ws):
    ws.configure({})
    for _ in range(2):
        assert ws.incidents.table().empty and ws.incidents.page().total == 0
        assert ws.browser.heat_map().frames == []
        ws.initializer.add("Orders", noise(days=1))


def test_the_heat_map_holds_every_anomaly_of_its_frames_in_its_own_period(demo):
    heat = demo.browser.heat_map(Selection(observable="^Trades"))
    rows = demo.analyzer.get_anomaly_records(observable_filter="^Trades")
    rows["week"] = rows["time"].dt.to_period("W").dt.start_time
    expected = rows.pivot_table("severity", "frame", "week", "max")
    expected = expected.reindex(index=heat.frames, columns=pd.to_datetime(heat.starts))
    np.testing.assert_array_equal(heat.severity, expected)
    assert heat.anomalies.sum() == len(rows)
    assert (np.diff(np.nanmax(heat.severity, axis=1)) <= 0).all()


def test_the_ranking_finds_a_shift_that_nothing_flagged(ws):
    off = {name: {"enabled": False} for name in ("pulse", "mean_change", "trend", "pattern")}
    ws.configure({"detection": off | {"alerts": {"enabled": False}}})
    load(ws, {("GW1.M2", number): 0.85 for number in range(100, 110)})
    assert ws.browser.count() == 0
    page = ws.browser.ranking(Selection(time_from=day(100), time_to=day(109)), limit=3)
    first = page.rows.iloc[0]
    assert (page.total, len(page.rows), first["frame"]) == (8, 3, "GW1.M2")
    assert (first["before"], first["during"]) == pytest.approx((300, 255), rel=0.04)
