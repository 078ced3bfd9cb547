"""What analysts said about incidents. Only ever appended to."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from engine.core.results.incidents import Note, State
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog


@dataclass(frozen=True)
class AnchoredNote:
    note: Note
    anchors: tuple[str, ...]  # some of the incident's alerts
    alerts: int  # how many it had then


class IncidentNotes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def add(
        self, anchors: Sequence[str], alerts: int, state: State, text: str, author: str
    ) -> None:
        row = {"anchors": list(anchors), "alerts": alerts, "state": state, "note": text}
        with self._catalog.writing("incidents") as connection:
            connection.execute(
                schema.incident_notes.insert().values(**row, author=author, created_at=time.time())
            )


def read_incident_notes(connection: sa.Connection) -> list[AnchoredNote]:
    """Every state and note ever given, oldest first."""
    table = schema.incident_notes
    return [
        AnchoredNote(
            Note(State(row.state), row.note, row.author, row.created_at),
            tuple(row.anchors),
            row.alerts,
        )
        for row in connection.execute(table.select().order_by(table.c.id))
    ]
