"""A table of known events: a time, and perhaps an end and a name."""

from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.errors import InputError
from engine.core.settings.validation import validate
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.time.schedule import KnownEvent
from engine.ingest.cells import text
from engine.ingest.cells.text import key_text
from engine.ingest.cells.times import NAT, parse_times
from engine.ingest.files.discovery import find_files
from engine.ingest.files.loading import load
from engine.ingest.files.settings import FileSettings
from engine.ingest.notes import Notes
from engine.ingest.table import Table, named_columns

_STARTS = ("start", "start date", "from", "since", "date", "time", "timestamp")
_ENDS = ("end", "end date", "to", "until")
_NAMES = ("name", "event", "title", "headline", "description", "note", "reason")


def read_events(source: str | PathLike[str] | pd.DataFrame) -> list[KnownEvent]:
    if isinstance(source, pd.DataFrame):
        cells = [pa.array(column.astype(str), pa.string()) for _, column in source.items()]
        return _events(Table("The events", "", named_columns(list(source.columns), cells)))
    notes = Notes()
    files = find_files([fspath(source)], Path(), notes)
    return [event for file in files for event in _events(load(file, FileSettings(), notes))]


def _events(table: Table) -> list[KnownEvent]:
    table = _without_blanks(table)
    if not len(table):
        return []
    start = _named(table, _STARTS) or next((c for c in table.columns if _has_times(table, c)), None)
    if start is None:
        raise InputError(f"{table.origin} has no column of dates. Add one called date.")
    if start == table.find("date") and (clock := table.find("time")):
        table = _with_clock(table, start, clock)
    end = _named(table, _ENDS)
    others = [column for column in table.columns if column not in (start, end)]
    name = _named(table, _NAMES) or next(iter(others), None)
    starts = _iso_times(table, start, required=True)
    ends = _iso_times(table, end, required=False) if end else [None] * len(table)
    names = table.columns[name].to_pylist() if name else starts
    return [
        validate(KnownEvent, {"name": key_text(n) or s, "start": s, "end": e}, table.place(row))
        for row, (n, s, e) in enumerate(zip(names, starts, ends, strict=True))
    ]


def _without_blanks(table: Table) -> Table:
    """The rows that hold something, with null for each cell of spaces or of a word like N/A."""
    columns, filled = {}, np.zeros(len(table), dtype=bool)
    for name, cells in table.columns.items():
        if text.is_text(cells):
            blank = text.is_missing(text.normalised(cells.combine_chunks()))
            cells = pc.if_else(blank, None, cells)
        columns[name] = cells
        filled |= text.flags(cells.is_valid())
    table = replace(table, columns=columns)
    return table.take(np.flatnonzero(filled))


def _with_clock(table: Table, day: str, clock: str) -> Table:
    """The table with a time of day, where a row has one, joined to its date."""
    columns = dict(table.columns)
    parts = text.as_text(columns[day]), text.as_text(columns.pop(clock))
    stamps = pc.coalesce(pc.binary_join_element_wise(*parts, " "), parts[0])
    is_clock = parse_times(table.columns[clock], table.origin).form == "clock"
    return replace(table, columns=columns | {day: stamps}) if is_clock else table


def _named(table: Table, names: tuple[str, ...]) -> str | None:
    return next(filter(None, map(table.find, names)), None)


def _has_times(table: Table, column: str) -> bool:
    times = parse_times(table.columns[column], table.origin)
    return times.form not in ("count", "clock") and bool(times.valid.mean() > 0.5)


def _iso_times(table: Table, column: str, *, required: bool) -> list[str | None]:
    times = parse_times(table.columns[column], table.origin)
    unread = ~times.valid & (required | np.array(table.columns[column].is_valid()))
    if unread.any():
        raise InputError(f"{table.examples(column, unread)[0]} is not a time. Write 2017-07-20.")
    offsets = np.broadcast_to(NAT if times.offset is None else times.offset, len(table))
    return [
        _iso(int(time), int(offset)) for time, offset in zip(times.written, offsets, strict=True)
    ]


def _iso(written: int, offset: int) -> str | None:
    if written == NAT:
        return None
    if offset != NAT:
        return Clock(Stamps.INSTANTS, digits=9).text(written - offset)
    return Clock(Stamps.WALL if written % DAY else Stamps.DATES, digits=9).text(written)
