"""Gives incidents a state, a note or an assignee. However many they are, that is one action."""

from collections.abc import Sequence

from engine.core.errors import InputError
from engine.core.results.incidents import DISMISSED, MINOR, State
from engine.store.catalog.incident_notes import NotedIncident
from engine.workflows.incidents.listing import checked_state, locate_all, which_of
from engine.workflows.site.snapshot import Snapshot

_LONGEST_NOTE, _LONGEST_NAME = 4000, 150


def set_state(
    snapshot: Snapshot, ids: str | Sequence[str], state: str, note: str, author: str
) -> int:
    if len(note) > _LONGEST_NOTE:
        raise InputError(f"A note has {_LONGEST_NOTE:,} characters at most. Shorten it.")
    if (word := checked_state(state)) == DISMISSED:
        raise InputError("An incident is dismissed by labels. Call `dismiss` instead.")
    if word == MINOR:
        raise InputError("Only detection makes an incident minor. Resolve or dismiss it instead.")
    noted = _noted(snapshot, ids)
    return snapshot.store.incident_notes.add(noted, State(word), note.strip(), author)


def assign(snapshot: Snapshot, ids: str | Sequence[str], assignee: str, author: str) -> int:
    name = assignee.strip()
    if not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(f"An assignee's name has up to {_LONGEST_NAME} visible characters.")
    # "Ana" must reach the list of whoever signs in as ana.
    known = [*assignees(snapshot), author]
    if name not in known:
        name = next((one for one in known if one.casefold() == name.casefold()), name)
    return snapshot.store.incident_notes.assign(_noted(snapshot, ids), name, author)


def assignees(snapshot: Snapshot) -> list[str]:
    """Those who were given an incident, the latest first; then the other accounts that can act."""
    given = (entry.note.assignee for entry in reversed(snapshot.contents.incident_notes))
    accounts = (one.name for one in snapshot.store.accounts.all().values() if one.role != "viewer")
    return [name for name in dict.fromkeys([*given, *accounts]) if name]


def _noted(snapshot: Snapshot, ids: str | Sequence[str]) -> list[NotedIncident]:
    located = locate_all(snapshot, ids)
    if any(number in found.dismissals for found, number in located):
        raise InputError(f"{which_of(located)} is dismissed. Restore it first.")
    return [
        NotedIncident(found.anchors.of_incident(number), int(found.grouping.sizes[number]))
        for found, number in located
    ]
