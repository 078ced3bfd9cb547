"""The label history. It is only ever appended to: even an undo is a new row."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import sqlalchemy as sa

from engine.core.time.clock import Clock, Stamps
from engine.core.vocabulary import Label, SeriesKey
from engine.store.catalog import schema
from engine.store.catalog.actions import next_action
from engine.store.catalog.connection import Catalog


@dataclass(frozen=True)
class LabelledPoint:
    """A label on one point, with what was known of the point then."""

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
    """A label in the history: who gave it, when, and with which others."""

    point: LabelledPoint
    action: int  # shared by the points of one click, box or file
    author: str
    created_at: float
    undone: bool


_STORED_AS_THEY_ARE = [
    f.name for f in fields(LabelledPoint) if f.name not in ("key", "clock", "label")
]


class Labels:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def add(self, points: Sequence[LabelledPoint], author: str) -> int:
        """Save these as one action, and return its number."""
        with self._catalog.writing("labels") as connection:
            return _append(connection, points, author)

    def undo(self, action: int, author: str) -> None:
        given = schema.labels.select().filter_by(action=action, undoes=None)
        with self._catalog.writing("labels") as connection:
            points = map(_point, connection.execute(given.order_by(schema.labels.c.id)).all())
            blanks = [LabelledPoint(point.key, point.time, point.clock, None) for point in points]
            _append(connection, blanks, author, action)

    def history(self) -> list[SavedLabel]:
        with self._catalog.reading() as connection:
            return read_labels(connection)

    def current(self) -> list[SavedLabel]:
        return standing(self.history())


def read_labels(connection: sa.Connection) -> list[SavedLabel]:
    """Every label ever given, oldest first, and whether it was undone."""
    rows = connection.execute(schema.labels.select().order_by(schema.labels.c.id)).all()
    undone = {row.undoes for row in rows}
    return [
        SavedLabel(_point(row), row.action, row.author, row.created_at, row.action in undone)
        for row in rows
        if row.undoes is None
    ]


def standing(history: Sequence[SavedLabel]) -> list[SavedLabel]:
    """The label that stands at each point, oldest first: the later of two wins."""
    latest: dict[tuple[SeriesKey, int], SavedLabel] = {}
    for saved in history:
        if not saved.undone:
            latest.pop((saved.point.key, saved.point.time), None)
            latest[saved.point.key, saved.point.time] = saved
    return [saved for saved in latest.values() if saved.point.label]


def _append(
    connection: sa.Connection,
    points: Sequence[LabelledPoint],
    author: str,
    undoes: int | None = None,
) -> int:
    action = next_action(connection)
    shared = {"action": action, "undoes": undoes, "author": author, "created_at": time.time()}
    rows = [
        shared
        | point.key._asdict()
        | {name: _storable(getattr(point, name)) for name in _STORED_AS_THEY_ARE}
        | {"stamps": point.clock.stamps, "zone": point.clock.zone, "label": point.label}
        for point in points
    ]
    if rows:
        connection.execute(schema.labels.insert(), rows)
    return action


def _storable(value: Any) -> Any:
    """SQL knows neither NumPy's numbers nor NaN."""
    value = value.item() if hasattr(value, "item") else value
    return None if value != value else value


def _point(row: sa.Row[Any]) -> LabelledPoint:
    return LabelledPoint(
        SeriesKey(row.observable, row.frame, row.series),
        clock=Clock(Stamps(row.stamps), row.zone),
        label=Label(row.label) if row.label else None,
        **{name: getattr(row, name) for name in _STORED_AS_THEY_ARE},
    )
