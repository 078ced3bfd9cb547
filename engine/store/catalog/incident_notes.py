"""What analysts said about incidents. Only ever appended to."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from engine.core.results.incidents import Note, State
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog, version_of


@dataclass(frozen=True)
class AnchoredNote:
    note: Note
    anchors: tuple[str, ...]  # some of the incident's alerts
    alerts: int  # how many it had then


class IncidentNotes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._cached: tuple[int, list[AnchoredNote]] = (0, [])

    def add(
        self, anchors: Sequence[str], alerts: int, state: State, text: str, author: str
    ) -> None:
        row = {"anchors": list(anchors), "alerts": alerts, "state": state, "note": text}
        with self._catalog.writing("incidents") as connection:
            connection.execute(
                schema.incident_notes.insert().values(**row, author=author, created_at=time.time())
            )

    def history(self) -> list[AnchoredNote]:
        """Oldest first. Shared: do not change it."""
        table = schema.incident_notes
        with self._catalog.reading() as connection:
            version = version_of(connection, "incidents")
            cached_version, entries = self._cached
            if version == cached_version:
                return entries
            rows = connection.execute(table.select().order_by(table.c.id)).all()
        entries = [
            AnchoredNote(
                Note(State(row.state), row.note, row.author, row.created_at),
                tuple(row.anchors),
                row.alerts,
            )
            for row in rows
        ]
        self._cached = version, entries
        return entries
