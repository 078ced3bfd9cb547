"""Makes one table of the several that a file holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Ints
from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.text import Column
from engine.ingest.files.headers import is_clock, is_time_column, usual_kind
from engine.ingest.notes import Notes, listing
from engine.ingest.points import check_cells
from engine.ingest.table import Table, check_width, folded

KEY = "Key"  # the column that names the frames, where no one column of the file does
WHOLE = "All"  # the frame of a table with no key, among tables that have one


def united(tables: Sequence[Table], notes: Notes) -> Table:
    """All the tables' columns, with their rows of one time and key joined."""
    alike: dict[frozenset[str], list[Table]] = {}
    for table in with_same_names(tables):
        alike.setdefault(frozenset(table.columns), []).append(table)
    tables = [appended(group) for group in alike.values()]
    if len(tables) == 1:
        return replace(tables[0], reshaped=True)
    check_width(tables[0].origin, len({name for table in tables for name in table.columns}))
    return _joined(*_with_one_key(tables, notes), notes)


def first_cells(column: Column) -> list[str]:
    return [text.cell_text(cell) for cell in column.slice(0, 2000).drop_null()[:9].to_pylist()]


def time_columns(table: Table) -> list[str]:
    return [
        name for name, cells in table.columns.items() if is_time_column(name, first_cells(cells))
    ]


def naming_columns(table: Table) -> list[str]:
    """The columns that say whose a row is: words, or whole numbers such as a processor's."""
    time = time_columns(table)
    kinds = {n: usual_kind(first_cells(c)) for n, c in table.columns.items() if n not in time}
    naming = [n for n in kinds if kinds[n] == "word" or names.key_rank(n) < names.SURE_KEY]
    times = count_distinct([table], [*time, *naming])
    for name in [name for name in kinds if name not in naming][:2] if times < len(table) else ():
        is_whole = all(cell.lstrip("-").isalnum() for cell in first_cells(table.columns[name]))
        fills_grid = times * count_distinct([table], [name]) <= 1.5 * len(table)
        if (
            is_whole
            and fills_grid
            and count_distinct([table], [*time, *naming, name]) == len(table)
        ):
            return [*naming, name]
    return naming


def row_codes(tables: Sequence[Table], columns: Sequence[str]) -> Ints:
    """A number for each row of the tables, which is the same where these cells are."""
    codes = np.zeros(sum(map(len, tables)), dtype=np.int64)
    for name in columns:
        cells = _chained([table.columns[name] for table in tables])
        codes = pd.factorize(codes * len(codes) + text.distinct(cells)[1])[0]
    return codes


def count_distinct(tables: Sequence[Table], columns: Sequence[str]) -> int:
    return len(pd.unique(row_codes(tables, columns)))


def with_key(table: Table, keys: Column) -> Table:
    """The table with these names in its key column, before any that are there."""
    if KEY in table.columns:
        keys = pc.binary_join_element_wise(keys, _as_text(table.columns[KEY]), ".")
    return replace(table, columns=table.columns | {KEY: keys})


def repeated(cell: str, count: int) -> Column:
    return pa.chunked_array([pa.repeat(cell, count)])


def appended(tables: Sequence[Table]) -> Table:
    """Tables with the same columns, one after another."""
    columns = {name: _chained([t.columns[name] for t in tables]) for name in tables[0].columns}
    lines = np.concatenate([np.asarray(table.lines) for table in tables])
    return replace(tables[0], columns=columns, lines=lines)


def with_same_names(tables: Sequence[Table]) -> list[Table]:
    """The tables with one spelling of each name, and with their times under the same names."""
    times = [time_columns(table) for table in tables]
    if len({len(time) for time in times}) > 1:
        tables = [
            _with_whole_stamps(table, time) for table, time in zip(tables, times, strict=True)
        ]
        times = [time_columns(table) for table in tables]
    spellings: dict[str, str] = {}
    renamed = []
    for table, time in zip(tables, times, strict=True):
        new = {name: spellings.setdefault(folded(name), name) for name in table.columns}
        if not set(times[0]) & set(new.values()):
            new |= dict(zip(time, times[0], strict=False))
        is_clear = len(set(new.values())) == len(new)
        renamed.append(_renamed(table, new) if is_clear else table)
    return renamed


def _renamed(table: Table, new: dict[str, str]) -> Table:
    return replace(table, columns={new.get(n, n): cells for n, cells in table.columns.items()})


def _with_whole_stamps(table: Table, time: Sequence[str]) -> Table:
    if len(time) != 2 or not is_clock(first_cells(table.columns[time[1]])[0]):
        return table
    columns = dict(table.columns)
    day, clock = _as_text(columns[time[0]]), _as_text(columns.pop(time[1]))
    return replace(table, columns=columns | {time[0]: pc.binary_join_element_wise(day, clock, " ")})


def _as_text(column: Column) -> Column:
    if text.is_text(column):
        return column
    return text.text_column([text.cell_text(cell) for cell in column.to_pylist()])


def _chained(pieces: Sequence[Column]) -> Column:
    if len({piece.type for piece in pieces}) > 1:
        pieces = [_as_text(piece) for piece in pieces]
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type)


def _with_one_key(tables: Sequence[Table], notes: Notes) -> tuple[list[Table], list[str]]:
    """The tables with the same key columns, and the columns that identify a row in all of them.

    One table may have a row for each processor, and the next for each disk. Such columns become
    one, since a key that most rows lack would not be found.
    """
    times, namings = list(map(time_columns, tables)), list(map(naming_columns, tables))
    found = dict.fromkeys(name for columns in [*times, *namings] for name in columns)
    shared = [name for name in found if all(name in table.columns for table in tables)]
    own = [
        [name for name in naming if name not in shared and _is_needed(table, name, shared)]
        for table, naming in zip(tables, namings, strict=True)
    ]
    if not any(own):
        return list(tables), shared
    sources = dict.fromkeys(name for columns in own for name in columns)
    notes.say(f"Made {KEY} of {listing(sources)}, which only some tables have.", tables[0].origin)
    keyed = []
    for table, columns in zip(tables, own, strict=True):
        parts = [_as_names(name, table.columns[name]) for name in columns]
        rest = {name: cells for name, cells in table.columns.items() if name not in columns}
        parts = parts or [repeated(WHOLE, len(table))]
        if KEY in rest:
            parts.insert(0, _as_text(rest[KEY]))
        key = pc.binary_join_element_wise(*parts, ".", null_handling="replace")
        keyed.append(replace(table, columns=rest | {KEY: key}))
    return keyed, [*shared, KEY]


def _is_needed(table: Table, name: str, shared: Sequence[str]) -> bool:
    if names.key_rank(name) < names.NO_KEY_RANK:
        return True
    return count_distinct([table], [*shared, name]) >= 1.5 * count_distinct([table], shared)


def _as_names(name: str, column: Column) -> Column:
    """Cells that are clear without their column's name: `eth0`, but `CPU 0`."""
    cells = _as_text(column)
    if name != KEY and text.matching(cells, r"^-?\d+$").any():
        return pc.binary_join_element_wise(name, cells, " ")
    return cells


def _joined(tables: list[Table], identity: Sequence[str], notes: Notes) -> Table:
    """One row for the rows of different tables that have the same identity. No cell is lost."""
    sizes = [len(table) for table in tables]
    codes, owner = row_codes(tables, identity), np.repeat(np.arange(len(tables)), sizes)
    turn = pd.Series(codes).groupby([owner, codes]).cumcount().to_numpy()  # repeats stay apart
    places = np.split(pd.factorize(turn * len(codes) + codes)[0], np.cumsum(sizes)[:-1])
    count = 1 + max(int(rows.max(initial=-1)) for rows in places)
    holders: dict[str, list[tuple[Table, Ints]]] = {}
    for number, (table, rows) in enumerate(zip(tables, places, strict=True), 1):
        held, apart = {}, np.zeros(len(table), dtype=bool)
        for name, cells in table.columns.items():
            held[name] = name
            if name in holders and name not in identity:
                earlier = _gathered(holders[name], name, count)[0].take(rows)
                differs = _differing(earlier, cells)
                if differs.any() and 2 * earlier.null_count < len(table):
                    while held[name] in holders or held[name] in table.columns:
                        held[name] += f"_{number}"
                    notes.say(f"Two tables have a {name}. The later is {held[name]}.", table.origin)
                else:  # the same series, with a few rows revised
                    apart |= differs
        rows[apart] = count + np.arange(apart.sum())
        count += int(apart.sum())
        for name in held.values():
            holders.setdefault(name, []).append((_renamed(table, held), rows))
    check_cells(count * len(holders))
    gathered = {name: _gathered(found, name, count) for name, found in holders.items()}
    lines = np.zeros(count, dtype=np.int64)
    for table, rows in zip(tables[::-1], places[::-1], strict=True):
        lines[rows] = np.asarray(table.lines)
    return replace(
        tables[0],
        columns={name: cells for name, (cells, _) in gathered.items()},
        lines=lines,
        cell_lines={name: np.where(own > 0, own, lines) for name, (_, own) in gathered.items()},
        reshaped=True,
    )


def _gathered(holders: Sequence[tuple[Table, Ints]], name: str, count: int) -> tuple[Column, Ints]:
    """A column of the joined table, and the line of each cell, or 0 where it is empty."""
    cells = _chained([table.columns[name] for table, _ in holders])
    lines = np.concatenate([*(np.asarray(table.lines) for table, _ in holders), [0]])
    filled = np.flatnonzero(text.flags(cells.is_valid()))
    rows, first = np.unique(np.concatenate([r for _, r in holders])[filled], return_index=True)
    source = np.full(count, -1)
    source[rows] = filled[first]
    return cells.take(pa.array(source, mask=source < 0)), lines[source]


def _differing(first: Column, second: Column) -> Bools:
    return text.flags(pc.not_equal(_as_text(first), _as_text(second)))
