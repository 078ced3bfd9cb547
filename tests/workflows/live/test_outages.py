"""Sources that are overdue by the clock, or keep failing."""

import numpy as np
import pandas as pd
import pytest

from engine import Selection
from engine.workflows.incidents.grouped import grouped
from tests.support.live import Desk, minutes

FRIDAY, MONDAY = "2025-03-14", "2025-03-17"


@pytest.fixture
def desk(ws, tmp_path):
    return Desk(ws, tmp_path / "flow.csv", minutes())


def test_a_stopped_feed_is_one_incident_from_the_first_round_until_rows_return(desk):
    desk.drop(f"{FRIDAY} 10:00", f"{FRIDAY} 10:44")
    desk.add(f"{FRIDAY} 10:30")
    assert not desk.incidents()  # no watch, no clock

    (told,) = desk.round(f"{FRIDAY} 10:30")
    assert (told.by_clock, told.ended, told.scope) == ("silence", None, "")
    assert told.clock.readable(told.since) == f"{FRIDAY} 10:00" and told.severity >= 75
    assert any(told.headline in line for line in desk.log)
    desk.ws.incidents.set_state(told.id, "acknowledged")
    (later,) = desk.round(f"{FRIDAY} 10:40")
    assert later.id == told.id and later.severity > told.severity

    (over,) = desk.round(f"{FRIDAY} 10:55")
    assert desk.ws.incidents.get(told.id).id == over.id
    assert (over.by_clock, over.state) == ("", "acknowledged")
    assert over.clock.readable(over.ended) == f"{FRIDAY} 10:44" and over.frames == 6


def test_a_source_that_stops_on_its_first_day_is_told_too(desk):
    desk.drop("2025-01-01", FRIDAY)
    desk.add(f"{FRIDAY} 11:00")
    assert not desk.round(f"{FRIDAY} 11:00")
    (told,) = desk.round(f"{FRIDAY} 11:20", rows_before=f"{FRIDAY} 11:00")
    assert (told.by_clock, told.clock.readable(told.since)) == ("silence", f"{FRIDAY} 11:00")
    assert not desk.round(f"{FRIDAY} 11:25") and "has its rows again" in " ".join(desk.log)


def test_a_silence_opens_at_the_tenth_missing_row_and_goes_if_the_rows_were_only_late(desk):
    desk.add(f"{FRIDAY} 10:00")
    assert not desk.round(f"{FRIDAY} 10:09", rows_before=f"{FRIDAY} 10:00")
    assert desk.round(f"{FRIDAY} 10:10", rows_before=f"{FRIDAY} 10:00")
    assert not desk.round(f"{FRIDAY} 10:20")


def test_a_frame_that_stays_away_when_the_rest_returns_is_an_incident_of_its_own(desk):
    desk.drop(f"{FRIDAY} 10:00", f"{FRIDAY} 10:29")
    desk.drop(f"{FRIDAY} 10:00", MONDAY, frame="GW3")
    desk.add(f"{FRIDAY} 10:20")
    (told,) = desk.round(f"{FRIDAY} 10:20")
    ongoing = [one for one in desk.round(f"{FRIDAY} 10:50") if one.ended is None]
    assert [one.scope for one in ongoing] == ["Gateway=GW3"]
    assert desk.ws.incidents.get(told.id).ended is not None


def test_a_frame_that_is_silent_while_the_others_report_is_told_on_the_first_round(desk):
    desk.drop(f"{FRIDAY} 10:00", "2026-01-01", frame="GW2")
    desk.add(f"{FRIDAY} 11:00")
    (silent,) = desk.round(f"{FRIDAY} 11:00")
    assert (silent.scope, silent.ended, silent.by_clock) == ("Gateway=GW2", None, "")
    assert any(silent.id in line for line in desk.log)


def test_a_row_stamped_2099_makes_no_silence_and_hides_none(desk):
    desk.add(f"{FRIDAY} 10:00")
    with desk.path.open("a") as file:
        file.write("2099-01-01 00:00:00,GW1,400\n")
    desk.write = lambda before: None
    assert not desk.round(f"{FRIDAY} 10:00")
    assert "Set aside" in " ".join(desk.ws.browser.observables()[0].notes)
    assert [one.by_clock for one in desk.round(f"{FRIDAY} 10:30")] == ["silence"]


def test_nights_weekends_and_known_events_are_no_silence(desk):
    desk.drop(MONDAY, "2025-03-18")
    desk.add(f"{FRIDAY} 12:00")
    event = {"name": "Upgrade", "start": f"{MONDAY} 09:00", "end": f"{MONDAY} 09:59"}
    desk.ws.configure({"events": [event], "observables": {"Flow": {"calendar": "XETR"}}})
    desk.ws.configure({"observables": {"Flow": {"trading_hours": ["09:00", "13:00"]}}})
    for time in (f"{FRIDAY} 20:00", "2025-03-15 11:00", f"{MONDAY} 08:00", f"{MONDAY} 10:05"):
        assert not desk.round(time, zone="Europe/Berlin")
    assert desk.round(f"{MONDAY} 10:15", zone="Europe/Berlin")


def test_habits_excuse_nights_and_weekends_without_a_calendar(desk):
    desk.add(f"{FRIDAY} 12:00")
    for time in (f"{FRIDAY} 20:00", "2025-03-15 11:00", f"{MONDAY} 08:00", f"{MONDAY} 09:05"):
        assert not desk.round(time)


@pytest.mark.parametrize("lag", ["25min", "5h", "-3h"], ids=["delayed", "west", "east"])
def test_the_usual_lag_is_learnt(desk, lag):
    def round_at(minute, newest):
        start = pd.Timestamp(f"{FRIDAY} 10:00")
        now = start + pd.Timedelta(minutes=minute) + pd.Timedelta(lag)
        return desk.round(now, rows_before=start + pd.Timedelta(minutes=newest))

    desk.add(f"{FRIDAY} 10:00")
    round_at(0, 0)
    assert not any(round_at(minute, minute) for minute in (1, 2, 3))
    assert not round_at(9, 3)
    assert round_at(16, 3)


def test_a_source_that_keeps_failing_is_an_incident_that_ends(desk):
    desk.add(f"{FRIDAY} 10:00")
    assert not desk.round(f"{FRIDAY} 10:00")
    assert not desk.round(f"{FRIDAY} 10:01", failing=True)
    (told,) = desk.round(f"{FRIDAY} 10:03", failing=True)
    assert (told.by_clock, told.ended) == ("failure", None) and "flow.csv" in told.summary
    (overdue_too,) = desk.round(f"{FRIDAY} 10:20", failing=True)
    assert (overdue_too.id, overdue_too.by_clock) == (told.id, "failure")
    (over,) = desk.round(f"{FRIDAY} 10:21")
    assert over.id == told.id and over.clock.readable(over.ended) == f"{FRIDAY} 10:21"


def test_a_database_that_refuses_is_told_with_its_reason_and_no_password(
    desk, database, monkeypatch
):
    database.run("CREATE TABLE t (Date DATETIME, StrKey TEXT, Orders INT)")
    rows = desk.rows[desk.rows["Time"].between("2025-03-12", f"{FRIDAY} 09:59")]
    database.run("INSERT INTO t VALUES (%s,%s,%s)", rows.astype(str).to_numpy().tolist())
    monkeypatch.setenv("DESK_PASSWORD", database.password)
    desk.ws.configure({"store": {"catalog_url": database.server.new_database().url}})
    source = {"url": database.url_without_password, "password_env": "DESK_PASSWORD"}
    desk.ws.initializer.add("Flow", table="t", **source)
    monkeypatch.setenv("DESK_PASSWORD", "s3cr3t")
    (told,), (still,) = (desk.round(f"{FRIDAY} {time}") for time in ("10:30", "10:31"))
    assert (told.by_clock, still.by_clock) == ("failure", "failure")
    assert "Access denied" in still.summary and "s3cr3t" not in f"{still.summary} {desk.log}"


def test_an_archive_alarms_nobody_but_an_outage_outlasts_the_week(desk):
    desk.drop(f"{FRIDAY} 10:00", "2026-01-01")
    desk.add(f"{FRIDAY} 10:00")
    assert not desk.round("2025-03-25 10:00", failing=True)
    assert not desk.round("2025-03-25 10:10", failing=True)

    (told,) = desk.round(f"{FRIDAY} 10:30")
    (still,) = desk.round("2025-03-25 10:00")
    assert (still.id, still.ended) == (told.id, None)


def test_rounds_that_change_nothing_group_nothing_anew(desk):
    desk.drop(f"{FRIDAY} 10:00", "2026-01-01")
    desk.add(f"{FRIDAY} 10:00")
    assert desk.round(f"{FRIDAY} 20:00")
    found = grouped(desk.ws._site.snapshot())
    desk.round(f"{FRIDAY} 20:01")
    assert grouped(desk.ws._site.snapshot()) is found


def test_an_outage_can_be_shown_dismissed_and_restored(desk):
    desk.add(f"{FRIDAY} 10:00")
    (told,) = desk.round(f"{FRIDAY} 10:30", rows_before=f"{FRIDAY} 10:00")
    incidents = desk.ws.incidents
    assert incidents.views(told.id) and incidents.comparisons(told.id)
    assert told.id in incidents.table(Selection(frame="GW5"))["id"].tolist()
    incidents.dismiss(told.id)
    assert not desk.incidents()
    incidents.restore(told.id)
    assert [one.id for one in desk.incidents()] == [told.id]


def test_a_daily_source_is_overdue_by_days_and_can_be_dismissed(ws, tmp_path):
    rows = minutes().groupby("Gateway").head(60)
    rows["Time"] = pd.bdate_range(end=FRIDAY, periods=60).repeat(6)
    desk = Desk(ws, tmp_path / "flow.csv", rows)
    desk.add(MONDAY, calendar="XETR")
    assert not desk.round(f"{MONDAY} 18:00")
    (told,) = desk.round("2025-03-20 18:00")
    ws.incidents.dismiss(told.id)
    assert not desk.incidents() and ws.incidents.get(told.id).state == "dismissed"


@pytest.mark.parametrize("gateways", [1, 6])
def test_raw_events_that_stop_are_one_incident_with_their_empty_buckets(ws, tmp_path, gateways):
    rows = minutes(gateways, rate=20)
    rows = rows.loc[rows.index.repeat(rows.pop("Orders"))]
    rows["Time"] += pd.to_timedelta(np.random.default_rng(0).integers(60, size=len(rows)), "s")
    desk = Desk(ws, tmp_path / "flow.csv", rows)
    desk.drop(f"{FRIDAY} 10:00:30", f"{FRIDAY} 10:19:59")
    desk.add(f"{FRIDAY} 10:15", transactions={"bucket": "1min"})
    (told,) = desk.round(f"{FRIDAY} 10:15")
    (over,) = desk.round(f"{FRIDAY} 10:40")
    assert ws.incidents.get(told.id).id == over.id and over.ended and not over.by_clock
