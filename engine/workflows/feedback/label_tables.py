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
from engine.workflows.site.site import Site

FILE_COLUMNS = [*SeriesKey._fields, "time", "label", "note", "author"]
_COLUMNS = ["action", "when", "author", *FILE_COLUMNS[:-1], "value", "undone"]


def selected(entries: Sequence[SavedLabel], selection: Selection) -> list[SavedLabel]:
    """By their names and times. Labels outlive their series, so the store is not asked."""
    keep = np.ones(len(entries), dtype=bool)
    for part in SeriesKey._fields:
        keep &= matches([getattr(e.mark.key, part) for e in entries], getattr(selection, part))
    time = np.array([entry.mark.time for entry in entries], dtype=np.int64)
    for clock in {entry.mark.clock for entry in entries}:
        own = np.array([entry.mark.clock == clock for entry in entries])
        keep &= ~own | selection.window(clock).contains(time)
    return [entry for entry, kept in zip(entries, keep, strict=True) if kept]


def history_table(site: Site, entries: Sequence[SavedLabel]) -> pd.DataFrame:
    rows = [
        (
            e.action,
            e.created_at,
            e.author,
            *m.key,
            "",
            str(m.label or ""),
            m.note,
            m.value,
            e.undone,
        )
        for e in entries
        for m in [e.mark]
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    groups: dict[tuple[str, Clock], list[int]] = {}
    for row, entry in enumerate(entries):
        groups.setdefault((entry.mark.key.observable, entry.mark.clock), []).append(row)
    present = site.clocks()
    for (name, clock), own in groups.items():
        time = np.array([entries[row].mark.time for row in own], dtype=np.int64)
        digits = max(fraction_digits(time), present.get(name, clock).digits)
        table.loc[own, "time"] = replace(clock, digits=digits).format(time)
    return table
