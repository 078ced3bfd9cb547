"""Many incidents are acted on at once, repeats fold, and an incident has an assignee."""

import pytest

from engine import InputError, Workspace
from tests.support.desks import noise, repeating_spikes


@pytest.fixture
def ids(ws):
    """By frame and direction."""
    return repeating_spikes(ws)


def states(ws):
    return ws.incidents.table()["state"].value_counts().to_dict()


def test_only_the_same_scope_series_and_direction_fold(ws, ids):
    page = ws.incidents.page(fold=True)
    (repeats,) = page.repeats.values()
    assert sorted(repeats.ids) == ids["F1 up"] and repeats.latest.id == ids["F1 up"][-1]
    assert (page.total, len(page.incidents)) == (8, 5)
    listed = ws.incidents.page(repeats=repeats.key).incidents
    assert tuple(one.id for one in listed) == repeats.ids
    assert list(page.repeats) == [max(listed, key=lambda one: one.severity).id]
    assert ws.incidents.page(fold=True, offset=1, limit=2).incidents == page.incidents[1:3]

    ws.incidents.set_state(repeats.ids[0], "resolved")
    (rest,) = ws.incidents.page(state="open", fold=True).repeats.values()
    assert (rest.key, rest.ids) == (repeats.key, repeats.ids[1:])
    ws.incidents.set_state(repeats.ids[1], "resolved")
    assert not ws.incidents.page(state="open", fold=True).repeats


def test_many_are_resolved_dismissed_and_restored_and_each_time_one_undo_is_enough(ws, ids):
    four = ids["F1 up"]
    ws.incidents.set_state([*four, four[0]], "resolved", note="The batch", author="ana")
    assert sorted(ws.incidents.ids(state="resolved")) == four
    assert ws.incidents.table(state="resolved")["note"].tolist() == ["The batch"] * 4
    assert ws.feedback.undo(author="ana").sentence == "Undid resolving 4 incidents."
    assert states(ws) == {"open": 8}

    ws.incidents.dismiss(four, author="ana")
    assert sorted(ws.incidents.ids(state="dismissed")) == four and states(ws) == {"open": 4}
    ws.incidents.restore(four[:3], author="ana")
    assert ws.incidents.ids(state="dismissed") == four[3:]
    assert ws.feedback.undo(author="ana").sentence == "Undid restoring 3 incidents."
    assert ws.feedback.undo(author="ana").sentence == "Undid dismissing 4 incidents."
    assert states(ws) == {"open": 8}


def test_an_action_is_done_for_all_or_for_none(ws, ids):
    *others, last = ids["F1 up"]
    ws.incidents.dismiss(last)
    for some, words in (
        ([*others, last], "One of these"),
        ([*others, "x"], "no incident"),
        ([], "No"),
    ):
        with pytest.raises(InputError, match=words):
            ws.incidents.set_state(some, "resolved")
        with pytest.raises(InputError, match=words):
            ws.incidents.assign(some, "ben")
        with pytest.raises(InputError, match=words):
            ws.incidents.dismiss(some)
    with pytest.raises(InputError, match="not dismissed"):
        ws.incidents.restore([last, *others])
    with pytest.raises(InputError, match="visible characters"):
        ws.incidents.assign(others, "a\nb")
    assert states(ws) == {"open": 7} and not ws.incidents.assignees()


def test_an_assignee_outlasts_detection_and_renaming_and_leaves_the_state_alone(ws, ids):
    first, second = two = ids["F2 up"]
    ws.accounts.add("Ben", "analyst", None)
    ws.accounts.add("visitor", "viewer", None)
    acknowledging = ws.incidents.set_state(first, "acknowledged", note="Looking", author="ops")
    ws.incidents.assign(two, " ben ", author="ana")
    ws.incidents.assign(second, "Network", author="ana")
    assert ws.incidents.assignees() == ["Network", "Ben"]

    ws.initializer.rename("Orders", "Flow")
    ws.detector.run(flush=True)
    incidents = Workspace(ws.path).incidents
    table = incidents.table(assignee="Ben")[["id", "state", "note", "assignee"]]
    assert table.to_numpy().tolist() == [[first, "acknowledged", "Looking", "Ben"]]
    assert [note.assignee for note in incidents.get(second).notes] == ["Ben", "Network"]
    assert len(incidents.ids(assignee="")) == 6

    ws.feedback.undo(acknowledging)
    assert (incidents.get(first).state, incidents.get(first).assignee) == ("open", "Ben")
    assert ws.feedback.undo(author="ana").sentence.endswith("” to Network.")
    incidents.set_state(two, "resolved")
    assert sorted(incidents.ids(assignee="Ben")) == two
    incidents.assign(two, "", author="ana")
    assert incidents.table(assignee="Ben").empty
    assert ws.feedback.undo(author="ana").sentence == "Undid unassigning 2 incidents."


def test_minor_alerts_are_a_list_that_one_leaves_when_it_is_acted_on(ws):
    ws.configure({"incidents": {"budget": 0.01}})
    ws.initializer.add("Orders", noise(30, days=300), time="Date", key="StrKey")
    ws.detector.run()
    incidents = ws.incidents
    table = incidents.table(minor=True)
    first, second, *rest = minor = sorted(table["id"][table["minor"]])
    assert sorted(incidents.ids(state="minor")) == minor
    incidents.set_state([first, second], "acknowledged")
    assert sorted(incidents.table(state="minor")["id"]) == rest
    with pytest.raises(InputError, match="Only detection"):
        incidents.set_state(first, "minor")
