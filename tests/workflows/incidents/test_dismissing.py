"""A dismissed incident leaves the list, stays whole, and can come back."""

import pytest

from engine import InputError, Selection, Workspace
from engine.core.results.incidents import State
from engine.workflows.incidents import dismissals, grouped
from tests.support.desks import noise
from tests.support.systems import at, incidents_of, plant, spans, system

START, END = at(4, "11:12"), at(4, "11:24")
HALT, SLOW = ("Member=M5", START, END), ("Gateway=GW4", at(5, "10:00"), at(5, "10:12"))


@pytest.fixture
def ids(ws):
    """By scope: a halt that has alerts, and a slowness that has none."""
    rows = plant(system(), "Orders", 0, START, END, Member="M5")
    table = incidents_of(ws, plant(rows, "Latency", 1.12, *SLOW[1:], Gateway="GW4"))
    assert spans(table) == [SLOW, HALT] and table["alerts"].astype(bool).tolist() == [True, False]
    return dict(zip(table["scope"], table["id"], strict=True))


@pytest.mark.parametrize(("false", "real"), [(HALT, SLOW), (SLOW, HALT)])
def test_a_dismissed_incident_is_listed_apart_and_restored_in_one_action(ws, ids, false, real):
    id = ids[false[0]]
    before = ws.incidents.get(id)
    ws.incidents.set_state(id, "acknowledged", author="ben")
    action = ws.incidents.dismiss(id, note="A drill", author="ana")
    assert set(ws.feedback.history().rows["action"]) == {action}
    assert spans(ws.incidents.table()) == [real]
    table = Workspace(ws.path).incidents.table(state="dismissed")
    assert spans(table) == [false]
    assert table.loc[0, ["id", "state", "note", "author"]].tolist() == [
        id,
        "dismissed",
        "A drill",
        "ana",
    ]
    incident = ws.incidents.get(id)
    assert (incident.summary, len(incident.raised)) == (before.summary, len(before.raised))
    assert [note.state for note in incident.notes] == ["acknowledged", "dismissed"]
    assert ws.incidents.comparisons(id) and ws.incidents.views(id)
    page = ws.incidents.page(state="dismissed")
    assert (page.total, page.by_state) == (1, dict(zip(State, [1, 0, 0], strict=True)))
    assert ws.incidents.table(Selection(time_to=at(3, "12:00")), state="dismissed").empty

    ws.incidents.restore(id, author="ben")
    assert ws.feedback.labels().empty and ws.incidents.table(state="dismissed").empty
    assert spans(ws.incidents.table(state="acknowledged")) == [false]
    title = f"the incident “{false[0].replace('=', ' ')}: Flow"
    assert ws.feedback.undo(author="ben").sentence.startswith(f"Undid restoring {title}")
    assert ws.incidents.get(id).state == "dismissed"
    assert ws.feedback.undo(author="ana").sentence.startswith(f"Undid dismissing {title}")
    assert spans(ws.incidents.table()) == [SLOW, HALT]


def test_labels_dismiss_an_incident_only_with_its_last_alert(ws, ids, tapewatch):
    id = ids[HALT[0]]
    last, *others = dict.fromkeys((one.key, one.time) for one in ws.incidents.get(id).raised)
    calm = [(("Flow", "GW1.M1.EQ", "Orders"), at(2, "10:00").value)]
    ws.feedback.label(others + calm, "normal", author="ana")
    assert "No incident is dismissed" in tapewatch("incidents", "--state", "dismissed").err
    ws.feedback.label([last], "normal", author="ben")
    printed = tapewatch("incidents", "--state", "dismissed").table
    assert printed[["scope", "author"]].to_numpy().tolist() == [[HALT[0], "ben"]]
    ws.incidents.restore(id)
    assert ws.feedback.labels()["frame"].tolist() == ["GW1.M1.EQ"]


def test_it_stays_dismissed_when_detection_no_longer_finds_its_alerts(orders):
    before = orders.incidents.page(Selection(frame="MEMBERA", time_from="2017-07-20")).incidents[0]
    orders.incidents.dismiss(before.id)
    orders.feedback.apply("Orders")
    off = {name: {"enabled": False} for name in ("pulse", "mean_change", "trend", "pattern")}
    orders.configure({"detection": off | {"alerts": {"enabled": False}}})
    orders.detector.run()
    (incident,) = orders.incidents.page(state="dismissed").incidents
    assert incident == orders.incidents.get(before.id)
    assert {(a.key, a.value) for a in incident.alerts} == {(a.key, a.value) for a in before.alerts}


def test_a_confirmation_is_one_action_and_outlasts_a_dismissal(ws, ids):
    id = ids[SLOW[0]]
    action = ws.incidents.confirm(id, note="Real", author="ana")
    assert set(ws.feedback.history().rows["action"]) == {action}
    confirmed = ws.feedback.labels()[["frame", "time", "label", "note"]]
    assert set(confirmed["label"]) == {"anomaly"} and confirmed["frame"].str.match("GW4").all()
    ws.incidents.dismiss(id)
    ws.incidents.restore(id)
    assert ws.feedback.labels()[confirmed.columns].equals(confirmed)
    assert ws.feedback.undo(action).sentence.startswith(
        "Undid confirming the incident “Gateway GW4"
    )


def test_what_cannot_be_done_names_the_remedy(ws, ids):
    id = ids[SLOW[0]]
    with pytest.raises(InputError, match="not dismissed"):
        ws.incidents.restore(id)
    with pytest.raises(InputError, match="Call `dismiss`"):
        ws.incidents.set_state(id, "dismissed")
    ws.incidents.dismiss(id)
    with pytest.raises(InputError, match="dismissed already"):
        ws.incidents.dismiss(id)
    with pytest.raises(InputError, match="Restore it first"):
        ws.incidents.set_state(id, "resolved")


def test_the_usual_list_does_no_work_for_the_dismissed(ws, ids, monkeypatch):
    with monkeypatch.context() as unlabelled:
        unlabelled.delattr(dismissals, "claims")
        assert len(Workspace(ws.path).incidents.table()) == 2
    ws.incidents.dismiss(ids[HALT[0]])
    monkeypatch.delattr(grouped, "dismissed_incidents")
    (left,) = ws.incidents.page().incidents
    assert ws.incidents.get(left.id).scope == SLOW[0]


def test_labels_of_a_removed_observable_dismiss_nothing(ws, ids):
    ws.incidents.dismiss(ids[HALT[0]])
    ws.initializer.remove("Flow")
    assert ws.incidents.table(state="dismissed").empty
    assert ws.feedback.undo().sentence.startswith("Undid dismissing the incident “Member M5")


def test_thousands_of_alerts_are_dismissed_at_once(ws):
    rows = noise([f"GW{n % 3}.M{n}" for n in range(2100)], days=80, spikes=0)
    rows.loc[rows["Date"] == rows["Date"].unique()[70], "Count"] *= 9
    ws.initializer.add("Orders", rows)
    ws.detector.run()
    before = ws.incidents.page(limit=1).incidents[0]
    assert len(before.raised) > 2000
    ws.incidents.dismiss(before.id)
    (dismissed,) = ws.incidents.page(state="dismissed").incidents
    assert len(dismissed.raised) == len(before.raised)
