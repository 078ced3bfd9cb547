"""Reads a label file as any other table is read, and matches its rows to points."""

import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.errors import InputError, suggest
from engine.core.output.export import without_guard
from engine.core.output.words import count
from engine.core.results.feedback import LabelImport
from engine.core.selection import Selection
from engine.core.settings.validation import validate
from engine.core.time.clock import DAY
from engine.core.vocabulary import Label, SeriesKey
from engine.ingest.cells.text import cell_text, key_text
from engine.ingest.cells.times import NAT, Times
from engine.ingest.files.discovery import find_files
from engine.ingest.files.loading import load
from engine.ingest.layout import guess_time
from engine.ingest.notes import Notes, quoted
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.stamping import in_utc, table_times
from engine.ingest.table import Table
from engine.store.catalog.labels import FROM_FILE
from engine.workflows.feedback.labelling import (
    MOST_NOTE_CHARACTERS,
    LabelRequest,
    labelled_points,
    no_point,
)
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import series_table

_WORDS = {
    **dict.fromkeys(("anomaly", "anomalous", "true", "yes", "1"), Label.ANOMALY),
    **dict.fromkeys(("normal", "false", "no", "0"), Label.NORMAL),
}


def import_labels(
    snapshot: Snapshot,
    path: str | PathLike[str],
    author: str,
    observable: str | None,
    **reading: Any,
) -> LabelImport:
    """Save a file's labels as one action. `observable` is that of rows which name none."""
    source = validate(SourceSettings, reading, "Options")
    notes, names = Notes(), _Names(snapshot, observable)
    rows = [
        row
        for file in find_files([fspath(path)], Path(), notes)
        for row in _rows(snapshot, load(file, source, notes), source, names, notes)
    ]
    requests = [request for _, request in rows if isinstance(request, LabelRequest)]
    found = dict(zip(requests, labelled_points(snapshot, requests), strict=True))
    latest, unmatched = {}, []
    for place, request in rows:
        if isinstance(request, str):
            unmatched.append(f"{place}: {request}")
        elif point := found[request]:
            latest[point.key, point.time] = replace(point, evidence={FROM_FILE: True})
        else:
            unmatched.append(f"{place}: {no_point(snapshot, request)}")

    standing = {
        (p.key, p.time, p.label, p.note) for p in (s.point for s in standing_labels(snapshot))
    }
    new = [p for p in latest.values() if (p.key, p.time, p.label, p.note) not in standing]
    if repeated := len(rows) - len(unmatched) - len(latest):
        notes.say(f"{count(repeated, 'row')} gave way to a later row for the same point.")
    if known := len(latest) - len(new):
        notes.say(f"{count(known, 'label')} had been saved before.")
    return LabelImport(
        snapshot.store.labels.add(new, author) if new else None,
        len(new),
        tuple(sorted({key.observable for key, _ in latest})),
        tuple(unmatched),
        tuple(notes.sentences()),
    )


class _Names:
    """Settles a row's series. A part may be left out where there is only one to choose from."""

    def __init__(self, snapshot: Snapshot, observable: str | None) -> None:
        self._observable = observable
        self._tree: dict[str, dict[str, list[str]]] = {n: {} for n in snapshot.settings.observables}
        index = series_table(snapshot, Selection())[["observable", "frame", "series"]]
        for name, frame, series in index.itertuples(index=False):
            self._tree[name].setdefault(frame, []).append(series)
        self._settled: dict[tuple[str, ...], SeriesKey | str] = {}

    def key(self, *cells: str) -> SeriesKey | str:
        """The series, or a sentence that says why there is none."""
        if cells not in self._settled:
            try:
                name = _choose("observable", cells[0] or self._observable or "", self._tree)
                frame = _choose("frame", cells[1], self._tree[name])
                series = _choose("series", cells[2], self._tree[name][frame])
                self._settled[cells] = SeriesKey(name, frame, series)
            except InputError as error:
                self._settled[cells] = str(error)
        return self._settled[cells]


def _choose(what: str, cell: str, names: Collection[str]) -> str:
    for spelling in (cell, without_guard(cell)):
        if spelling in names:
            return spelling
    fitting = [name for name in names if not cell or _plain(name) == _plain(cell)]
    if len(fitting) == 1:
        return fitting[0]
    problem = f"there is no {what} {quoted(cell)}" if cell else f"it names no {what}"
    raise InputError(f"{problem}. {suggest(cell, names)}")


def _plain(typed: str) -> str:
    """One spelling for what was typed in another case or width, or with a full stop."""
    return unicodedata.normalize("NFKC", typed).casefold().removesuffix(".")


def _rows(
    snapshot: Snapshot, table: Table, source: SourceSettings, names: _Names, notes: Notes
) -> Iterator[tuple[str, LabelRequest | str]]:
    """Each row's place, with its label or with what is wrong with it."""
    if not len(table):
        notes.say(f"{table.origin} has no rows.")
        return
    table.require("label")
    roles = {role: table.find(role) for role in ("observable", "frame", "series", "label", "note")}
    cells = {
        role: table.columns[name].to_pylist() if name else [""] * len(table)
        for role, name in roles.items()
    }
    named = [name for name in map(table.find, ("date", "time")) if name]
    times = table_times(table, named or guess_time(table, set(roles.values())), source, notes)
    on_clock: dict[str, Ints] = {}
    for row in range(len(table)):
        *parts, word = (key_text(cells[role][row]) for role in [*roles][:4])
        key, note = names.key(*parts), without_guard(cell_text(cells["note"][row])).strip()
        if not word:
            notes.count("Passed over {} with no label", 1, "row", [table.place(row)])
        elif _plain(word) not in _WORDS:
            yield table.place(row), f"{quoted(word)} is not a label. Write anomaly or normal."
        elif len(note) > MOST_NOTE_CHARACTERS:
            yield table.place(row), f"its note is over {MOST_NOTE_CHARACTERS:,} characters long."
        elif isinstance(key, str):
            yield table.place(row), key
        else:
            if key.observable not in on_clock:
                on_clock[key.observable] = _on_clock(snapshot, key.observable, times, table)
            time = int(on_clock[key.observable][row])
            request = LabelRequest(key, time, _WORDS[_plain(word)], note)
            yield table.place(row), "its time cannot be read." if time == NAT else request


def _on_clock(snapshot: Snapshot, name: str, times: Times, table: Table) -> Ints:
    """The times on the observable's clock. One with no offset is read as its own files are."""
    clock = snapshot.clock(name)
    if not clock.zoned:
        time = times.written // DAY * DAY if clock.daily else times.written
        return np.where(times.valid, time, NAT)
    time, zone = np.full(len(table), NAT), snapshot.observable(name).timezone or clock.zone
    time[times.valid] = in_utc(times.take(np.flatnonzero(times.valid)), None, zone, table.origin)
    return time
