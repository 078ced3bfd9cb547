"""Joins the blocks of rows that stand one below another, with what their titles say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.time.clock import DAY
from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.times import parse_times
from engine.ingest.files import titles, union
from engine.ingest.files.grids import table_of_rows
from engine.ingest.files.headers import Header, Row, is_clock
from engine.ingest.notes import Notes, listing
from engine.ingest.settings import DateOrder
from engine.ingest.table import Table

_TICKER = re.compile(
    r"(?!(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC|Q\d|H\d|PAGE|WEEK))"
    r"[.^]?[A-Z\d]*[A-Z.][A-Z\d.=/-]*( |$)"
)


@dataclass(frozen=True)
class Block:
    header: Header
    data: range  # of rows


def joined_blocks(
    blocks: Sequence[Block],
    rows: Sequence[Row],
    lines: Sequence[int],
    order: DateOrder | None,
    blank: Table,
    notes: Notes,
) -> Table:
    """One table of all the blocks. `order` is that of day and month in their titles."""
    alike: dict[tuple[str, ...], list[Block]] = {}
    for block in blocks:
        alike.setdefault((*block.header.names, *(block.header.groups or ())), []).append(block)
    tables = []
    for group in alike.values():
        own = [i for block in group for i in block.data]
        picked = [rows[i] for i in own], [lines[i] for i in own]
        tables.append(table_of_rows(*picked, group[0].header, blank, notes))
    remarks = [block.header.remarks for block in blocks]
    if len(tables) == 1 and not any(remarks[1:]):
        return tables[0]
    if len(tables) > 1:
        firsts = listing(str(lines[group[0].data.start]) for group in alike.values())
        notes.say(f"Joined the tables that start in {blank.line_word}s {firsts}.", blank.origin)
    tables = union.with_same_names(tables)
    starts = [lines[min(block.data.start, len(lines) - 1)] for block in blocks]
    owners = [np.searchsorted(starts, np.asarray(t.lines), "right") - 1 for t in tables]
    days = _carried_down([titles.day_in(above) for above in remarks])
    subjects = _carried_down(titles.subjects(remarks))
    clocks = [
        _running_clock(t, (days + subjects)[own]) for t, own in zip(tables, owners, strict=True)
    ]
    if len({*days}) > 1:
        dated = zip(tables, owners, clocks, strict=True)
        tables = [_dated(table, days[own], clock, order) for table, own, clock in dated]
    is_keyed = all(subjects) and _name_frames(tables, [subjects[own] for own in owners])
    if is_keyed:
        notes.say("Took the key from the title above each table.", blank.origin)
        keys = (text.text_column(subjects[own].tolist()) for own in owners)
        tables = list(map(union.with_key, tables, keys))
    table = union.united(tables, notes)
    if (is_keyed or len(tables) > 1) and all(clock is not None for clock in clocks):
        # In order of time, since a clock that starts again would be taken for the next day's.
        by_line = np.zeros(lines[-1] + 1, dtype=np.int64)
        for part, clock in zip(tables, clocks, strict=True):
            by_line[np.asarray(part.lines)] = np.asarray(clock)
        return table.take(np.argsort(by_line[np.asarray(table.lines)], kind="stable"))
    return table


def _carried_down(texts: Sequence[str]) -> np.ndarray:
    """A title holds until the next one."""
    given = np.array(texts, dtype=object)
    return given[np.maximum.accumulate(np.where(given != "", np.arange(len(given)), 0))]


def _running_clock(table: Table, title: np.ndarray) -> Ints | None:
    """Each row's time since the first midnight under its title. None if the rows have dates."""
    time = union.time_columns(table)
    if not time or not all(is_clock(union.first_cells(table.columns[name])[0]) for name in time):
        return None
    times = parse_times(table.columns[time[0]], table.origin)
    clock = times.written[np.maximum.accumulate(np.where(times.valid, np.arange(len(table)), 0))]
    clock = np.maximum(clock, 0)
    is_first = np.r_[True, title[1:] != title[:-1]]
    midnights = np.cumsum(np.diff(clock, prepend=0) < -DAY // 2)
    return clock + DAY * (midnights - midnights[is_first][np.cumsum(is_first) - 1])


def _dated(table: Table, days: np.ndarray, clock: Ints | None, order: DateOrder | None) -> Table:
    """The table with the day of each row's title, if its rows have only a time of day."""
    if clock is None:
        return table
    dates = text.text_column(days.tolist())
    if (clock >= DAY).any():
        stated = parse_times(dates, table.origin, order)
        later = np.datetime_as_string((stated.written + clock).view("M8[ns]"), "D")
        dates = text.text_column(np.where(stated.valid & (clock >= DAY), later, days).tolist())
    name = "Day" if "Date" in table.columns else "Date"
    return replace(table, columns={name: dates} | table.columns)


def _name_frames(tables: Sequence[Table], subjects: Sequence[np.ndarray]) -> bool:
    """Whether titles are whose the rows are, as tickers are, and not pages, months or topics."""
    holders: dict[str, list[int]] = {}
    for number, table in enumerate(tables):
        for name in table.columns.keys() - {
            *union.time_columns(table),
            *union.naming_columns(table),
        }:
            holders.setdefault(name, []).append(number)
    for numbers in {tuple(numbers) for numbers in holders.values()}:
        kin, subject = [tables[i] for i in numbers], np.concatenate([subjects[i] for i in numbers])
        if len({*subject}) > 1 and _need_telling_apart(kin, subject):
            return True
    return False


def _need_telling_apart(tables: Sequence[Table], subject: np.ndarray) -> bool:
    def shared(columns: Sequence[str]) -> list[str]:
        return [name for name in columns if all(name in table.columns for table in tables)]

    time, naming = shared(union.time_columns(tables[0])), shared(union.naming_columns(tables[0]))
    titled, whose = np.unique(subject, return_inverse=True)
    codes = union.row_codes(tables, [*time, *naming])
    collisions = len(np.unique(codes * len(titled) + whose)) - len(np.unique(codes))
    if 2 * collisions > np.bincount(whose).min():
        return True
    if not time or any(names.key_rank(name) < names.NO_KEY_RANK for name in naming):
        return False
    if all(map(_TICKER.match, titled)):
        return True
    cells = pa.chunked_array([c for table in tables for c in table.columns[time[0]].chunks])
    try:
        times = parse_times(cells, tables[0].origin)
    except InputError:  # day or month first, which is asked later
        return False
    own = [times.written[times.valid & (whose == i)] for i in range(len(titled))]
    spans = sorted((written.min(), written.max()) for written in own if len(written))
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))
