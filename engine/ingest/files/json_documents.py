"""Chooses the table to read in a JSON document, and names its frames."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.errors import InputError, suggest
from engine.ingest import names
from engine.ingest.cells.text import python_column
from engine.ingest.files.json_names import namings
from engine.ingest.files.json_tables import (
    Found,
    Record,
    as_record,
    find_tables,
    flattened,
    has_numbers,
    is_flat,
    time_fields,
    with_plain_times,
)
from engine.ingest.files.settings import FileSettings
from engine.ingest.files.union import KEY, united
from engine.ingest.notes import Notes, listing, quoted
from engine.ingest.points import check_cells
from engine.ingest.table import Table, check_width, find_name, named_columns

_TOP = "top"  # the name of the table that is the document itself


def table_of_records(records: Sequence[Record], blank: Table) -> Table:
    flat = [flattened(record) for record in records]
    fields = list(dict.fromkeys(name for record in flat for name in record))
    check_width(blank.origin, len(fields))
    check_cells(len(fields) * len(flat))
    cells = [python_column([record.get(name) for record in flat]) for name in fields]
    return replace(blank, columns=named_columns(fields, cells))


def read_document(document: Any, source: FileSettings, blank: Table, notes: Notes) -> Table | None:
    """The document's table, or None if it has none."""
    blank = replace(blank, line_word="record", reshaped=True)
    plain, sheet = _plain_records(document), source.sheet
    stands_alone = plain is not None and (_has_columns(plain, source) or _stands_alone(plain))
    tables: dict[str, list[Found]] = {}
    for found in find_tables(document) if sheet or not stands_alone else ():
        tables.setdefault(".".join(found.path) or _TOP, []).append(found)
    if sheet and len(tables) > 1:
        return _as_table(tables[_named(sheet, tables, blank.origin)], blank, notes)
    if tables and not stands_alone and not _is_no_more(tables, plain):
        name = _likeliest(tables, blank.origin)
        others = [n for n in tables if n not in (name, _TOP) and not name.startswith(f"{n}.")]
        _report_others(others, blank, notes)
        return _as_table(tables[name], blank, notes)
    if plain is None:
        return None
    _report_others(list(_tables_within(plain)), blank, notes)
    return table_of_records(plain, replace(blank, lines=range(1, len(plain) + 1)))


def _report_others(tables: Sequence[str], blank: Table, notes: Notes) -> None:
    if tables:
        others = listing(map(quoted, tables))
        notes.say(f"Left out the records in {others} (see --sheet).", blank.origin)


def _some(records: Sequence[Record]) -> Sequence[Record]:
    return records[:: len(records) // 20 + 1]


def _count_times(records: Sequence[Record]) -> int:
    fields = time_fields(records)
    return len({str([*map(flattened(r).get, fields)]) for r in _some(records)}) if fields else 0


def _tables_within(records: Sequence[Record]) -> dict[str, int]:
    """The tables that some of these records hold, with their rows for each such record."""
    rows: dict[str, int] = {}
    for record in _some(records):
        for found in find_tables(record):
            name = ".".join(found.path) or _TOP
            rows[name] = max(rows.get(name, 0), len(found.records))
    return rows


def _has_columns(records: Sequence[Record], source: FileSettings) -> bool:
    """Whether the source names its time and values, as a stored one does, and these have them."""
    fields = {name for record in _some(records) for name in flattened(record)}
    wanted = [*source.time, *source.values]
    is_named = source.time and (source.values or _count_times(records) > 1)
    return bool(is_named) and all(find_name(name, fields) for name in wanted)


def _stands_alone(records: Sequence[Record]) -> bool:
    """Whether these are the rows, as orders with fills are, and hosts with samples are not."""
    if _count_times(records) < 2 or _is_respelt(records[0]):
        return False
    if not has_numbers(records):
        lists = (cell for cell in flattened(records[0]).values() if isinstance(cell, list))
        return all(is_flat(cell, list) for cell in lists)
    is_named = any(names.time_rank(name.rpartition(".")[2]) == 2 for name in time_fields(records))
    return is_named or max(_tables_within(records).values(), default=0) <= 2


def _is_respelt(record: Record) -> bool:
    return with_plain_times([record]) != [record]


def _is_no_more(tables: dict[str, list[Found]], plain: Sequence[Record] | None) -> bool:
    """Whether the search found no more than the plain records, which are all of one time."""
    if not plain or not time_fields(plain) or _is_respelt(plain[0]):
        return False
    return all(_count_times(f.records) < 2 for found in tables.values() for f in found)


def _named(sheet: str, tables: dict[str, list[Found]], origin: str) -> str:
    endings = [name for name in tables if name.endswith(f".{sheet}")]
    if name := find_name(sheet, tables) or (endings[0] if len(endings) == 1 else None):
        return name
    raise InputError(f"{origin} has no table {quoted(sheet)}. {suggest(sheet, tables)}")


def _likeliest(tables: dict[str, list[Found]], origin: str) -> str:
    """The only table with numbers at several times, or else the only one that comes nearest."""

    def merit(name: str) -> tuple[bool, bool]:
        found = tables[name]
        firsts = [one.records[0] for one in found[:20]]
        is_series = _count_times(firsts) > 1 or any(_count_times(f.records) > 1 for f in found)
        return any(has_numbers(one.records) for one in found), is_series

    merits = {name: merit(name) for name in tables}
    best = [name for name in tables if merits[name] == max(merits.values())]
    if not merits[best[0]][1]:  # all of one time, so the innermost are the samples
        best = [n for n in best if not any(o.startswith(f"{n}.") for o in best)]
    if len(best) > 1:
        raise InputError(
            f"{origin} has {len(best)} tables with times. "
            f"Choose one with --sheet, from {listing(map(quoted, best), 30)}."
        )
    return best[0]


def _as_table(found: Sequence[Found], blank: Table, notes: Notes) -> Table:
    alike: dict[frozenset[str], list[Record]] = {}
    shapes = [frozenset(name for record in one.records for name in record) for one in found]
    starts = [
        str([sorted(fields), *map(one.records[0].get, time_fields(one.records[:1]))])
        for one, fields in zip(found, shapes, strict=True)
    ]
    named = namings([one.parents for one in found], starts)
    for one, fields, naming in zip(found, shapes, named, strict=True):
        lent = {name: cell for name, cell in naming.items() if name == KEY or name not in fields}
        alike.setdefault(fields, []).extend(record | lent for record in one.records)
    ends = np.cumsum([len(records) for records in alike.values()])
    tables = [
        table_of_records(records, replace(blank, lines=range(end - len(records) + 1, end + 1)))
        for records, end in zip(alike.values(), ends.tolist(), strict=True)
    ]
    return united(tables, notes)


def _plain_records(document: Any, depth: int = 0) -> list[Record] | None:
    """The records of a document that holds nothing else, as pandas and most services write."""
    if isinstance(document, list):
        records = [record for item in document if (record := as_record(item)) is not None]
        if document and all(isinstance(r.get("metric"), dict) and "values" in r for r in records):
            return list(_prometheus(records)) or None
        return records if len(records) == len(document) else None
    if not isinstance(document, dict) or not document or depth > 3:
        return None
    if isinstance(document.get("columns"), list) and (rows := _plain_records(document.get("data"))):
        named = [dict(zip(map(str, document["columns"]), r.values(), strict=False)) for r in rows]
        index = document.get("index")
        if not isinstance(index, list):
            return named
        return [{"index": label} | row for label, row in zip(index, named, strict=False)]
    parts = list(document.values())
    if len(parts) > 1 and all(is_flat(part, list) and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(document, cells, strict=True)) for cells in zip(*parts, strict=True)]
    if all(is_flat(part, dict) for part in parts):
        if all(name[:4].isdecimal() for name in document):
            return [{"index": label} | row for label, row in document.items()]
        if all(label[:1].isdecimal() for label in parts[0]):
            return [{"index": k} | {n: c.get(k) for n, c in document.items()} for k in parts[0]]
    inner = [found for part in parts if (found := _plain_records(part, depth + 1))]
    return inner[0] if len(inner) == 1 else None


def _prometheus(results: list[Record]) -> Iterator[Record]:
    """The answer to a range query: the labels make the key, and the metric names the series."""
    for result in results:
        labels = dict(result["metric"])
        series = str(labels.pop("__name__", "value"))
        key = ".".join(str(labels[name]) for name in sorted(labels)) or "All"
        for pair in result["values"] if isinstance(result["values"], list) else ():
            if isinstance(pair, list) and len(pair) == 2:
                yield {"time": pair[0], "key": key, series: pair[1]}
