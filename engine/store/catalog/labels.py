"""The label history. It is only ever appended to: even an undo is a new entry."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import sqlalchemy as sa

from engine.core.time.clock import Clock, Stamps
from engine.core.vocabulary import Label, SeriesKey
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog, version_of


@dataclass(frozen=True)
class LabelledPoint:
    """A verdict on one point, with what was known of the point then."""

    key: SeriesKey
    time: int
    clock: Clock
    label: Label | None  # None takes an earlier label away
    note: str = ""
    value: float | None = None
    expected: float | None = None
    severity: float | None = None
    evidence: Any = None  # JSON, for the model to learn from


@dataclass(frozen=True)
class SavedLabel:
    mark: LabelledPoint
    action: int  # shared by the points of one click, box or file
    author: str
    created_at: float
    undone: bool


_PLAIN = [f.name for f in fields(LabelledPoint) if f.name not in ("key", "clock", "label")]


class Labels:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._cached: tuple[int, list[SavedLabel]] = (0, [])

    def add(self, marks: Sequence[LabelledPoint], author: str) -> int:
        """Save these as one action, and return its number."""
        with self._catalog.writing("labels") as connection:
            return _append(connection, marks, author)

    def undo(self, action: int, author: str) -> None:
        marks = [entry.mark for entry in self.history() if entry.action == action]
        with self._catalog.writing("labels") as connection:
            _append(
                connection,
                [LabelledPoint(m.key, m.time, m.clock, None) for m in marks],
                author,
                action,
            )

    def history(self) -> list[SavedLabel]:
        """Oldest first, with undone entries marked. Shared: do not change it."""
        with self._catalog.reading() as connection:
            version = version_of(connection, "labels")
            cached_version, entries = self._cached
            if version == cached_version:
                return entries
            rows = connection.execute(schema.labels.select().order_by(schema.labels.c.id)).all()
        undone = {row.undoes for row in rows}
        entries = [
            SavedLabel(_mark(row), row.action, row.author, row.created_at, row.action in undone)
            for row in rows
            if row.undoes is None
        ]
        self._cached = version, entries
        return entries

    def current(self) -> list[SavedLabel]:
        """The label that stands at each point, oldest first: the later of two wins."""
        standing: dict[tuple[SeriesKey, int], SavedLabel] = {}
        for entry in self.history():
            if not entry.undone:
                standing.pop((entry.mark.key, entry.mark.time), None)
                standing[entry.mark.key, entry.mark.time] = entry
        return [entry for entry in standing.values() if entry.mark.label]


def _append(
    connection: sa.Connection,
    marks: Sequence[LabelledPoint],
    author: str,
    undoes: int | None = None,
) -> int:
    action = version_of(connection, "labels")
    shared = {"action": action, "undoes": undoes, "author": author, "created_at": time.time()}
    rows = [
        shared
        | mark.key._asdict()
        | {name: _storable(getattr(mark, name)) for name in _PLAIN}
        | {"stamps": mark.clock.stamps, "zone": mark.clock.zone, "label": mark.label}
        for mark in marks
    ]
    if rows:
        connection.execute(schema.labels.insert(), rows)
    return action


def _storable(value: Any) -> Any:
    """SQL knows neither NumPy's numbers nor NaN."""
    value = value.item() if hasattr(value, "item") else value
    return None if value != value else value


def _mark(row: sa.Row[Any]) -> LabelledPoint:
    return LabelledPoint(
        SeriesKey(row.observable, row.frame, row.series),
        clock=Clock(Stamps(row.stamps), row.zone),
        label=Label(row.label) if row.label else None,
        **{name: getattr(row, name) for name in _PLAIN},
    )
