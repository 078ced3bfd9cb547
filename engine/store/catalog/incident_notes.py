"""What analysts said about incidents. Only ever appended to: even an undo is a new row."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from engine.core.results.incidents import Note, State
from engine.store.catalog import schema
from engine.store.catalog.actions import next_action
from engine.store.catalog.connection import Catalog

_ASSIGNED = "assigned"  # in place of a state; the row's note is then the assignee


class NotedIncident(NamedTuple):
    anchors: Sequence[str]  # some of its alerts
    alerts: int  # how many it has


@dataclass(frozen=True)
class AnchoredNote:
    note: Note
    anchors: tuple[str, ...]  # some of the incident's alerts
    alerts: int  # how many it had then
    action: int  # shared by the incidents that got this note together
    follows: int  # it is newer than the labels' actions up to this one


class IncidentNotes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def add(self, incidents: Sequence[NotedIncident], state: State, text: str, author: str) -> int:
        """Give these one state and note as one action, and return its number."""
        return self._append(incidents, state=state, note=text, author=author)

    def assign(self, incidents: Sequence[NotedIncident], assignee: str, author: str) -> int:
        """Give these one assignee, or none, as one action, and return its number."""
        return self._append(incidents, state=_ASSIGNED, note=assignee, author=author)

    def undo(self, action: int, author: str) -> None:
        blank = NotedIncident((), 0)
        self._append([blank], state="", note="", author=author, undoes=action)

    def _append(self, incidents: Sequence[NotedIncident], **shared: object) -> int:
        with self._catalog.writing("incidents") as connection:
            action = next_action(connection)
            shared |= {"action": action, "created_at": time.time()}
            rows = [
                shared | {"anchors": list(one.anchors), "alerts": one.alerts} for one in incidents
            ]
            connection.execute(schema.incident_notes.insert(), rows)
        return action


def read_incident_notes(connection: sa.Connection) -> list[AnchoredNote]:
    """Every state, note and assignee that was given and not undone, oldest first."""
    table = schema.incident_notes
    rows = connection.execute(table.select().order_by(table.c.id)).all()
    undone = {row.undoes for row in rows}
    return [
        AnchoredNote(
            _note(row),
            tuple(row.anchors),
            row.alerts,
            row.action,
            row.action if row.follows is None else row.follows,
        )
        for row in rows
        if row.undoes is None and row.action not in undone
    ]


def _note(row: sa.Row[Any]) -> Note:
    """An assignment has no state of its own: it takes that of the incident which it is found in."""
    if row.state == _ASSIGNED:
        return Note(State.OPEN, "", row.author, row.created_at, assignee=row.note)
    return Note(State(row.state), row.note, row.author, row.created_at)
