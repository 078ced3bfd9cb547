"""Labels as tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.time.clock import Clock, fraction_digits
from engine.core.vocabulary import SeriesKey
from engine.store.catalog.labels import SavedLabel
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot

FILE_COLUMNS = [*SeriesKey._fields, "time", "label", "note", "author"]
_COLUMNS = ["action", "when", "author", *FILE_COLUMNS[:-1], "value", "undone"]


def selected(
    snapshot: Snapshot, labels: Sequence[SavedLabel], selection: Selection
) -> list[SavedLabel]:
    """The labels whose names and times are selected, also those that outlived their series."""
    keep = np.ones(len(labels), dtype=bool)
    for part in SeriesKey._fields:
        keep &= matches([getattr(s.point.key, part) for s in labels], getattr(selection, part))
    if selection.scope:
        frames = {one.stored.name: set(one.frames or ()) for one in scopes_of(snapshot, selection)}
        keys = (saved.point.key for saved in labels)
        keep &= np.array([key.frame in frames.get(key.observable, ()) for key in keys], dtype=bool)
    time = np.array([saved.point.time for saved in labels], dtype=np.int64)
    for clock in {saved.point.clock for saved in labels}:
        own = np.array([saved.point.clock == clock for saved in labels])
        keep &= ~own | selection.window(clock).contains(time)
    return [saved for saved, kept in zip(labels, keep, strict=True) if kept]


def history_table(snapshot: Snapshot, labels: Sequence[SavedLabel]) -> pd.DataFrame:
    rows = list(map(_row, labels))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    groups: dict[tuple[str, Clock], list[int]] = {}
    for row, saved in enumerate(labels):
        groups.setdefault((saved.point.key.observable, saved.point.clock), []).append(row)
    present = snapshot.clocks
    for (name, clock), own in groups.items():
        time = np.array([labels[row].point.time for row in own], dtype=np.int64)
        digits = max(fraction_digits(time), present.get(name, clock).digits)
        table.loc[own, "time"] = replace(clock, digits=digits).format(time)
    return table


def _row(saved: SavedLabel) -> tuple[object, ...]:
    """A label's cells in the order of the columns, with the time left blank."""
    point = saved.point
    given = saved.action, saved.created_at, saved.author
    return *given, *point.key, "", str(point.label or ""), point.note, point.value, saved.undone
