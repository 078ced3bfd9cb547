"""Takes back an action of any sort, and says what it was."""

from collections.abc import Sequence

import numpy as np

from engine.core.errors import InputError
from engine.core.output.words import count
from engine.core.results.feedback import Undone
from engine.core.results.incidents import State
from engine.store.catalog.incident_notes import AnchoredNote
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.incidents.deeds import deed_of, named
from engine.workflows.incidents.grouped import grouped
from engine.workflows.site.snapshot import Snapshot

_GIVING = {
    State.OPEN: "reopening",
    State.ACKNOWLEDGED: "acknowledging",
    State.RESOLVED: "resolving",
}


def undo(snapshot: Snapshot, action: int | None, author: str) -> Undone:
    """Take back an action, or else the author's newest."""
    if action is None:
        action = _newest_action(snapshot, author)
    labels, notes = snapshot.contents.labels, snapshot.contents.incident_notes
    if points := [saved.point for saved in labels if saved.action == action and not saved.undone]:
        what = deed_of(points) or _labels_in_words(points)
        snapshot.store.labels.undo(action, author)
    elif entries := [entry for entry in notes if entry.action == action]:
        what = _notes_in_words(snapshot, entries)
        snapshot.store.incident_notes.undo(action, author)
    else:
        raise InputError("There is no such action left to undo. See the label history.")
    return Undone(dict.fromkeys(point.key for point in points), f"Undid {what}.")


def _newest_action(snapshot: Snapshot, author: str) -> int:
    labels, notes = snapshot.contents.labels, snapshot.contents.incident_notes
    own = [(s.action, s.action) for s in labels if s.author == author and not s.undone]
    own += [(entry.follows, entry.action) for entry in notes if entry.note.author == author]
    if not own:
        raise InputError(
            "You have nothing left to undo. Others' labels can be undone in the label history."
        )
    return max(own)[1]


def _labels_in_words(points: Sequence[LabelledPoint]) -> str:
    """Such as "the label normal on 9 points of DAX on 2015-12-25"."""
    labels = {point.label for point in points}
    if len(labels) > 1:
        what = "the labels on"
    elif label := points[0].label:
        what = f"the label {label} on"
    else:
        what = "removing the label from"
    which, keys = count(len(points), "point"), {point.key for point in points}
    if len(observables := {key.observable for key in keys}) > 1:
        return f"{what} {which} of {count(len(observables), 'observable')}"
    key, clock = points[0].key, points[0].clock
    whose = f"{key.series} of {key.frame}" if len(keys) == 1 else key.observable
    first, last = (clock.readable(end(point.time for point in points)) for end in (min, max))
    when = (
        f"{'on' if clock.daily else 'at'} {first}" if first == last else f"from {first} to {last}"
    )
    return f"{what} {whose} {when}" if len(points) == 1 else f"{what} {which} of {whose} {when}"


def _notes_in_words(snapshot: Snapshot, entries: Sequence[AnchoredNote]) -> str:
    """Such as "resolving the incident “…”"."""
    entry, giving = entries[0], _GIVING[State(entries[0].note.state)]
    whom = f" to {entry.note.assignee}" if entry.note.assignee else ""
    if entry.note.assignee is not None:
        giving = "assigning" if whom else "unassigning"
    if len(entries) > 1:
        return f"{giving} {count(len(entries), 'incident')}{whom}"
    found = grouped(snapshot, entry.anchors[0])
    if not (numbers := found.follow(entry.anchors)):
        return f"{giving} an incident that is no longer listed{whom}"
    number, notes = min(numbers), found.notes(snapshot.contents.incident_notes)
    earlier = [other.note.state for other in notes[number] if other.action < entry.action]
    is_only_a_note = entry.note.text and entry.note.state == (earlier or [State.OPEN])[-1]
    (incident,) = found.incidents(np.array([number]), notes)
    return f"{'the note on' if is_only_a_note else giving} {named([incident])}{whom}"
