"""One undo takes back an author's newest action of any sort, and names it."""

import itertools

import pytest

from engine import InputError, Selection, Workspace
from engine.store.catalog import incident_notes


@pytest.fixture
def spike(desk):
    """The id of the incident at frame C's first spike."""
    return desk.incidents.table(Selection(frame=["C"], direction="up"))["id"][0]


def test_labels_and_states_are_undone_newest_first_whatever_the_clocks_say(
    desk, planted, spike, monkeypatch
):
    backwards = itertools.count(2_000_000_000, -3600)
    monkeypatch.setattr(incident_notes, "time", type("Clock", (), {"time": backwards.__next__}))
    desk.feedback.label(planted.routine[:1], "normal", author="ana")
    desk.incidents.set_state(spike, "acknowledged", author="ana")
    desk.feedback.label(planted.routine[1:4], "normal", author="ana")
    desk.incidents.set_state(spike, "resolved", author="ana")
    desk.incidents.set_state(spike, "resolved", note="A test order", author="ana")

    later, title = Workspace(desk.path), desk.incidents.get(spike).headline[:20]
    for sentence, state, labels in [
        (f"Undid the note on the incident “{title}", "resolved", 4),
        (f"Undid resolving the incident “{title}", "acknowledged", 4),
        (
            "Undid the label normal on 3 points of Count of A from 2024-03-04 11:17",
            "acknowledged",
            1,
        ),
        (f"Undid acknowledging the incident “{title}", "open", 1),
        ("Undid the label normal on Count of A at 2024-03-04 06:40", "open", 0),
    ]:
        assert later.feedback.undo(author="ana").sentence.startswith(sentence)
        assert (later.incidents.get(spike).state, len(later.feedback.labels())) == (state, labels)
    with pytest.raises(InputError, match="nothing left to undo"):
        later.feedback.undo(author="ana")


def test_an_undo_passes_over_the_work_of_others_unless_it_is_named(desk, planted, spike):
    desk.feedback.label(planted.faint[:1], "anomaly", author="ana")
    action = desk.incidents.set_state(spike, "resolved", author="ben")
    assert desk.feedback.undo(author="ana") == [("Orders", "B", "Count")]
    assert desk.incidents.get(spike).state == "resolved"
    assert desk.feedback.undo(action, author="ana") == []
    assert desk.incidents.get(spike).notes == ()
    with pytest.raises(InputError, match="no such action"):
        desk.feedback.undo(action)
