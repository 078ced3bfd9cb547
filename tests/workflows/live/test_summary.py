"""The daily summary, by a clock that the test sets. Each round is a watch of its own."""

import pytest

from benchmarks.receiver import Receiver
from engine import InputError
from engine.workflows.live import couriers
from tests.support.live import Desk, minutes

FRIDAY, MONDAY = "2025-03-14", "2025-03-17"


@pytest.fixture
def receivers(monkeypatch):
    every = [Receiver() for _ in range(3)]
    for variable, each in zip(("TAPEWATCH_NOTIFY", "PAGER", "BOSS"), every, strict=True):
        monkeypatch.setenv(variable, each.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield every
    for each in every:
        each.close()


@pytest.fixture
def desk(ws, tmp_path, receivers):
    desk = Desk(ws, tmp_path / "flow.csv", minutes())
    desk.drop(f"{FRIDAY} 10:10", f"{FRIDAY} 10:39", "GW2")
    desk.drop(f"{FRIDAY} 12:20", f"{FRIDAY} 12:49", "GW4")
    desk.add(f"{FRIDAY} 11:00")
    ws.configure({"watch": {"summary_at": "12:00"}})
    return desk


def summaries(receiver):
    return [one for one in receiver.messages if "summary" in one["title"]]


def days(receiver):
    return [int(one["title"].split()[4]) for one in summaries(receiver)]


def rounds(desk, day, *times):
    for time in times:
        desk.round(f"{day} {time}")


def test_one_goes_each_day_and_tells_what_the_last_one_did_not(desk, receivers):
    first, *_ = receivers
    desk.ws.incidents.set_state(desk.incidents()[0].id, "acknowledged", note="Line\n card")
    rounds(desk, FRIDAY, "11:00", "11:59")
    assert days(first) == []
    rounds(desk, FRIDAY, "12:00", "12:01", "23:59")
    desk.ws.initializer.rename("Flow", "Venue")
    rounds(desk, "2025-03-15", "11:00", "12:30")
    rounds(desk, MONDAY, "12:05", "12:06")
    assert days(first) == [14, 15, 17]
    friday, saturday, monday = (one["message"] for one in summaries(first))
    assert "GW2" in friday and "Note: Line card" in friday and "GW4" not in friday
    assert friday.endswith("/handover?from=2025-03-14&to=2025-03-14\nKey: 20250314-summary")
    assert "GW4" in saturday and "GW2" not in saturday
    assert monday.startswith("Nothing happened") and "not resolved: 1 incident" in monday
    assert sum(line.startswith("Summary of") for line in desk.log) == 3


def test_a_missed_one_goes_late_and_a_new_time_brings_no_second(desk, receivers):
    rounds(desk, FRIDAY, "11:00")
    rounds(desk, "2025-03-15", "08:00")
    assert days(receivers[0]) == [14]
    rounds(desk, "2025-03-15", "12:00")
    desk.ws.configure({"watch": {"summary_at": "18:00"}})
    rounds(desk, "2025-03-15", "18:00")
    assert days(receivers[0]) == [14, 15]


def test_the_time_is_in_the_workspaces_zone(desk, receivers):
    desk.ws.configure({"timezone": "Asia/Tokyo"})
    for time, sent in (("02:59", []), ("03:00", [14])):
        desk.round(f"{FRIDAY} {time}", f"{FRIDAY} 11:00", zone="UTC")
        assert days(receivers[0]) == sent


def test_a_refused_one_is_retried_and_routes_get_it_only_if_they_ask(desk, receivers):
    routes = [{"notify_env": "PAGER"}, {"notify_env": "BOSS", "summary": True}]
    desk.ws.configure({"watch": {"routes": routes}})
    receivers[0].status = 503
    rounds(desk, FRIDAY, "12:00", "12:01")
    assert list(map(days, receivers)) == [[], [], [14]]
    assert "1 message could not be sent" in str(desk.ws.browser.watch_status().failures[0])
    receivers[0].status = 200
    rounds(desk, FRIDAY, "12:02", "12:03")
    assert list(map(days, receivers)) == [[14], [], [14]]
    assert desk.ws._site.store().notices.all() == []


def test_a_watch_that_dies_before_sending_loses_none(desk, receivers, monkeypatch):
    def die(*_):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(couriers.Courier, "take", die)
        rounds(desk, FRIDAY, "12:00")
    assert days(receivers[0]) == []
    rounds(desk, FRIDAY, "12:01", "12:02")
    assert days(receivers[0]) == [14]


@pytest.mark.parametrize("time", ["5pm", "25:00", 17, "17:00Z"])
def test_what_is_no_time_of_day_is_refused(ws, time):
    with pytest.raises(InputError, match="17:45"):
        ws.configure({"watch": {"summary_at": time}})
