"""An incident's life in messages, in minute rows and by a clock that the test sets."""

import pandas as pd
import pytest

from benchmarks.receiver import Receiver, told_in
from engine import InputError
from engine.store.catalog.notices import SENT, Notice
from tests.support.live import Desk, minutes

DAY = "2025-03-17"


def at(time):
    return f"{DAY} {time}"


@pytest.fixture
def receivers(monkeypatch):
    every = [Receiver() for _ in range(3)]
    monkeypatch.setenv("TAPEWATCH_NOTIFY", every[0].url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield every
    for each in every:
        each.close()


@pytest.fixture
def receiver(receivers):
    return receivers[0]


@pytest.fixture
def desk(ws, tmp_path, receiver):
    desk = Desk(ws, tmp_path / "flow.csv", minutes())
    desk.add(at("10:00"))
    desk.round(at("10:00"))
    return desk


def scale(desk, first, last, factor, *gateways):
    rows = desk.rows
    inside = rows["Time"].between(at(first), at(last)) & rows["Gateway"].isin(gateways)
    rows.loc[inside, "Orders"] = (rows.loc[inside, "Orders"] * factor).astype(int)


def rounds(desk, *times):
    for time in times:
        desk.round(at(time))


def lives(receiver):
    """The events of each life, in the order of their first messages."""
    events = {}
    for told in (told for message in receiver.messages for told in told_in(message)):
        events.setdefault(told.life, []).append(told.event)
    return list(events.values())


def notices(desk):
    return desk.ws._site.snapshot().store.notices


def test_an_outage_opens_once_and_ends_once_with_its_scope_size_time_and_link(desk, receiver):
    desk.drop(at("10:10"), at("10:39"), "GW3")
    rounds(desk, "10:16", "10:25", "10:39", "10:46", "11:00")
    assert lives(receiver) == [["opened", "ended"]]
    opening, ending = receiver.messages
    assert ending["title"].startswith("Tapewatch: back to normal after 30 min")
    assert ending["type"] == "success" and "silent" not in str(ending)
    for message in (opening, ending):
        assert all(part in str(message) for part in ("GW3", "10:10", "severity"))
        assert desk.ws.incidents.get(told_in(message)[0].incident).scope == "Gateway=GW3"


@pytest.mark.parametrize("between", [("10:16",), ()], ids=["seen to vanish", "watch off"])
def test_a_withdrawn_incident_does_not_mute_a_real_one(desk, receiver, between):
    whole = desk.rows
    desk.drop(at("10:10"), at("10:14"), "GW3")
    rounds(desk, "10:15")
    desk.rows = whole
    desk.drop(at("10:24"), at("10:39"), "GW3")
    rounds(desk, *between, "10:30", "10:46")
    assert lives(receiver) == [["opened", "withdrawn"], ["opened", "ended"]]


def test_one_that_came_and_went_between_rounds_is_told_once_as_over(desk, receiver):
    desk.drop(at("10:10"), at("10:29"), "GW3")
    rounds(desk, "11:00", "11:01")
    assert lives(receiver) == [["ended"]]
    assert "over after 20 min" in receiver.messages[0]["title"]
    assert "went silent" not in str(receiver.messages)


@pytest.mark.parametrize("state", ["open", "resolved"])
def test_one_that_comes_back_is_told_again_though_it_is_the_same_incident(desk, receiver, state):
    scale(desk, "10:10", "10:19", 0, "GW3")
    scale(desk, "10:31", "10:36", 0, "GW3")
    rounds(desk, "10:15", "10:30")
    desk.ws.incidents.set_state(told_in(receiver.messages[0])[0].incident, state)
    rounds(desk, "10:35", "10:50", "10:55")
    assert lives(receiver) == [["opened", "ended"]] * 2
    assert "after 10 min" in receiver.messages[1]["title"]
    assert "after 6 min" in receiver.messages[3]["title"]


@pytest.mark.parametrize(("state", "worse"), [("open", ["worse"]), ("acknowledged", [])])
def test_it_is_told_as_worse_once_unless_someone_is_on_it(desk, receiver, state, worse):
    desk.ws.configure({"watch": {"min_severity": 50}})
    scale(desk, "10:10", "10:11", 1.5, "GW3")
    scale(desk, "10:12", "12:39", 30, "GW3")
    rounds(desk, "10:12")
    desk.ws.incidents.set_state(told_in(receiver.messages[0])[0].incident, state)
    rounds(desk, "12:20", "12:39", "12:55")
    assert lives(receiver) == [["opened", *worse, "ended"]]


def test_dismissing_withdraws_it(desk, receiver):
    scale(desk, "10:10", "10:39", 0, "GW3")
    rounds(desk, "10:20")
    desk.ws.incidents.dismiss(told_in(receiver.messages[0])[0].incident, author="ops")
    rounds(desk, "10:21", "10:50")
    assert lives(receiver) == [["opened", "withdrawn"]]
    assert "dismissed by ops" in receiver.messages[1]["message"]


def test_a_feed_whose_rows_came_after_all_is_back(desk, receiver):
    desk.round(at("10:20"), rows_before=at("10:00"))
    rounds(desk, "10:30", "10:31")
    assert lives(receiver) == [["opened", "ended"]]
    assert "back after 30 min" in receiver.messages[1]["title"]


def test_a_storm_is_one_digest_and_so_is_its_end(ws, tmp_path, receiver):
    desk = Desk(ws, tmp_path / "flow.csv", minutes(gateways=40))
    desk.add(at("10:00"))
    desk.round(at("10:00"))
    for number in range(1, 8):
        scale(desk, f"10:{7 * number:02}", "11:29", 0, f"GW{number}")
    rounds(desk, "11:00", "11:45")
    assert [message["title"] for message in receiver.messages] == [
        "Tapewatch: 7 incidents: 7 new",
        "Tapewatch: 7 incidents: 7 over",
    ]
    assert lives(receiver) == [["opened", "ended"]] * 7


def test_routes_go_by_observable_scope_and_severity(desk, receivers, monkeypatch):
    everything, gateway, idle = receivers
    monkeypatch.setenv("GATEWAY", f"{gateway.url} {everything.url}")
    monkeypatch.setenv("IDLE", idle.url)
    routes = [
        {"notify_env": "GATEWAY", "observable": "^Flow$", "scope": "GW3"},
        {"notify_env": "IDLE", "observable": "Latency"},
        {"notify_env": "IDLE", "min_severity": 99},
    ]
    desk.ws.configure({"watch": {"routes": routes}})
    scale(desk, "10:10", "10:19", 0, "GW3")
    scale(desk, "10:50", "10:59", 0, "GW5")
    rounds(desk, "10:15", "10:55", "11:10")
    desk.round(at("11:30"), rows_before=at("11:10"))
    assert lives(everything) == [["opened", "ended"]] * 2 + [["opened"]]
    assert lives(gateway) == [["opened", "ended"], ["opened"]]  # a stop of all concerns GW3 too
    assert idle.messages == []


def test_a_route_with_no_urls_or_with_a_url_for_a_name_is_refused(ws, monkeypatch):
    monkeypatch.delenv("PAGER_URLS", raising=False)
    with pytest.raises(InputError, match="name of an environment variable") as caught:
        ws.configure({"watch": {"routes": [{"notify_env": "json://s3cr3t@127.0.0.1"}]}})
    assert "s3cr3t" not in str(caught.value)
    ws.configure({"watch": {"routes": [{"notify_env": "PAGER_URLS"}]}})
    with pytest.raises(InputError, match="PAGER_URLS, which is not set"):
        ws.watch()


def test_what_format_1_sent_is_not_sent_again_and_ends_only_if_it_is_ongoing(desk, receiver):
    scale(desk, "10:10", "10:19", 0, "GW3")
    scale(desk, "10:50", "11:09", 0, "GW5")
    rounds(desk, "11:00")
    stored = notices(desk).all()
    old = [
        Notice(n.anchors, n.destination, n.destination_name, n.created_at, n.due_at, SENT)
        for n in stored
    ]
    notices(desk).save(spent=stored, new=old)
    receiver.messages.clear()
    rounds(desk, "11:01", "11:20")
    assert lives(receiver) == [["ended"]] and "GW5" in receiver.messages[0]["title"]


def test_notices_are_forgotten_after_a_week(desk, receiver):
    scale(desk, "10:10", "10:19", 0, "GW3")
    rounds(desk, "10:15", "10:30")
    assert len(notices(desk).all()) == 2  # the log's and the receiver's
    later = minutes(last="2025-03-26")
    desk.rows = pd.concat([desk.rows, later[later["Time"] > "2025-03-18"]])
    desk.round("2025-03-26 10:00")
    desk.round("2025-03-26 10:01")
    assert [n for n in notices(desk).all() if n.account.when.startswith(DAY)] == []
    assert lives(receiver)[0] == ["opened", "ended"]


def test_a_receiver_that_was_down_hears_how_things_stand_by_then(desk, receiver):
    receiver.status = 503
    scale(desk, "10:10", "10:19", 0, "GW3")
    rounds(desk, "10:15", "10:30")
    receiver.status = 200
    rounds(desk, "10:31")
    assert lives(receiver) == [["ended"]]
