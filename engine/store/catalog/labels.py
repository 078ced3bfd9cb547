"""The label history. It is only ever appended to: even an undo is a new row."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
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
    evidence: Any = None  # JSON: how it came to be given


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


FROM_FILE = "from_file"  # a key of `evidence`
_APART = {FROM_FILE, "stamp"}  # release 1 gave each label a stamp, and did not say how it came
LABEL_ROWS = pa.schema(
    [
        *((name, pa.string()) for name in (*SeriesKey._fields, "label")),
        *((name, pa.float64()) for name in ("value", "expected", "severity")),
        *((name, pa.int64()) for name in ("time", "action", "place")),  # its place in the history
        (
            "apart",
            pa.bool_(),
        ),  # whether it is a verdict of its own, though one of many in its action
    ]
)


@dataclass(frozen=True, eq=False)
class Ledger:
    """The history as far as it has been read. Going on from it costs only the new rows' work."""

    history: Sequence[SavedLabel] = ()  # every label ever given, oldest first
    clocks: frozenset[tuple[str, Clock]] = frozenset()  # on which each observable got some
    _table: pa.Table = field(default_factory=LABEL_ROWS.empty_table)
    _standing: Mapping[tuple[SeriesKey, int], int] = field(default_factory=dict)  # their places
    _last_id: int = 0

    def standing(self) -> list[SavedLabel]:
        """The label that stands at each point, oldest first: the later of two wins."""
        return list(map(self.history.__getitem__, self._standing.values()))

    def standing_table(self) -> pa.Table:
        return self._table.take(np.fromiter(self._standing.values(), np.int64))

    def read_on(self, connection: sa.Connection) -> "Ledger":
        later = schema.labels.select().where(schema.labels.c.id > self._last_id)
        rows = connection.execute(later.order_by(schema.labels.c.id)).all()
        new = [
            SavedLabel(_point(row), row.action, row.author, row.created_at, False)
            for row in rows
            if row.undoes is None
        ]
        history, standing, start = [*self.history, *new], dict(self._standing), len(self.history)
        table = pa.concat_tables([self._table, _as_table(new, start)]).combine_chunks()
        if undone := [row.undoes for row in rows if row.undoes is not None]:
            for place in np.flatnonzero(np.isin(table["action"], undone)).tolist():
                history[place] = replace(history[place], undone=True)
            standing, start = {}, 0
        for place, saved in enumerate(history[start:], start):
            if not saved.undone:
                standing.pop((saved.point.key, saved.point.time), None)
                if saved.point.label:
                    standing[saved.point.key, saved.point.time] = place
        clocks = self.clocks | {(saved.point.key.observable, saved.point.clock) for saved in new}
        return Ledger(history, clocks, table, standing, rows[-1].id if rows else self._last_id)


def _as_table(labels: Sequence[SavedLabel], start: int) -> pa.Table:
    rows = [
        vars(saved.point)
        | saved.point.key._asdict()
        | {"action": saved.action, "place": place}
        | {"apart": not _APART.isdisjoint(saved.point.evidence or ())}
        for place, saved in enumerate(labels, start)
    ]
    return pa.Table.from_pylist(rows, LABEL_ROWS)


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

    def history(self) -> Sequence[SavedLabel]:
        return self._ledger().history

    def current(self) -> list[SavedLabel]:
        return self._ledger().standing()

    def _ledger(self) -> Ledger:
        with self._catalog.reading() as connection:
            return Ledger().read_on(connection)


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
