"""Formats whose cells have types of their own: Parquet, JSON Lines and JSON."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.errors import InputError
from engine.ingest.cells.text import plain_column, python_column
from engine.ingest.notes import Notes
from engine.ingest.points import check_cells
from engine.ingest.table import NotATable, Table, check_width, named_columns

Record = dict[str, Any]


def read_parquet(data: bytes, blank: Table) -> Table:
    import pyarrow.parquet  # slow to import

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_width(blank.origin, file.metadata.num_columns)
        check_cells(file.metadata.num_rows * file.metadata.num_columns)
        table = file.read().flatten()
    except (pa.ArrowException, OSError):
        raise InputError(f"{blank.origin} is cut short or damaged. Write it again.") from None
    names = ["index" if name == "__index_level_0__" else name for name in table.column_names]
    columns = named_columns(names, [plain_column(column) for column in table.columns])
    return replace(blank, columns=columns, lines=range(1, len(table) + 1), line_word="row")


def read_json(data: bytes, blank: Table, notes: Notes) -> Table:
    try:
        records = _records(document := json.loads(data))
        lines, word = list(range(1, len(records or ()) + 1)), "record"
        if records is None and isinstance(document, dict) and b"\n" not in data.strip():
            (lines, records), word = _json_lines(data, blank.origin, notes), "line"
    except (ValueError, RecursionError):
        (lines, records), word = _json_lines(data, blank.origin, notes), "line"
    if records is None:
        raise NotATable(f"{blank.origin} holds no list of records. Write one JSON object a line.")
    flat = [dict(_flattened(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    check_width(blank.origin, len(names))
    check_cells(len(names) * len(flat))
    cells = [python_column([record.get(name) for record in flat]) for name in names]
    columns = named_columns(names, cells)
    blank = replace(blank, line_word=word, reshaped=word == "record")
    return replace(blank, columns=columns, lines=np.array(lines, dtype=np.int64))


def _json_lines(data: bytes, origin: str, notes: Notes) -> tuple[list[int], list[Record]]:
    lines, records, broken = [], [], []
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            record = _as_record(json.loads(line))
        except (ValueError, RecursionError):
            record = None
        if record is not None:
            lines.append(number)
            records.append(record)
        elif line.strip():
            broken.append(f"{origin} line {number}")
    if len(broken) > max(3, len(records) / 5) or not records:
        raise NotATable(f"{broken[0]} is not valid JSON. Write one whole object a line.")
    notes.count("Skipped {} with no valid JSON object", len(broken), "line", broken[:3])
    return lines, records


def _as_record(item: Any) -> Record | None:
    if isinstance(item, list):
        return {f"Column{number}": cell for number, cell in enumerate(item, 1)}
    return item if isinstance(item, dict) else None


def _flattened(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, cell in record.items():
        if isinstance(cell, dict) and prefix.count(".") < 5:
            yield from _flattened(cell, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", cell


def _records(document: Any, depth: int = 0) -> list[Record] | None:
    """The table in a JSON document, in the shapes that pandas and web services write."""
    if isinstance(document, list):
        records = [record for item in document if (record := _as_record(item)) is not None]
        if document and all(isinstance(r.get("metric"), dict) and "values" in r for r in records):
            return list(_prometheus(records)) or None
        return records if len(records) == len(document) else None
    if not isinstance(document, dict) or not document or depth > 3:
        return None
    if isinstance(document.get("columns"), list) and (rows := _records(document.get("data"))):
        named = [dict(zip(map(str, document["columns"]), r.values(), strict=False)) for r in rows]
        index = document.get("index")
        if not isinstance(index, list):
            return named
        return [{"index": label} | row for label, row in zip(index, named, strict=False)]
    parts = list(document.values())
    if len(parts) > 1 and all(
        _is_flat(part, list) and len(part) == len(parts[0]) for part in parts
    ):
        return [dict(zip(document, cells, strict=True)) for cells in zip(*parts, strict=True)]
    if all(_is_flat(part, dict) for part in parts):
        if all(name[:4].isdecimal() for name in document):
            return [{"index": label} | row for label, row in document.items()]
        if all(label[:1].isdecimal() for label in parts[0]):
            return [{"index": k} | {n: c.get(k) for n, c in document.items()} for k in parts[0]]
    inner = [found for part in parts if (found := _records(part, depth + 1))]
    return inner[0] if len(inner) == 1 else None


def _is_flat(part: Any, kind: type) -> bool:
    cells = part.values() if isinstance(part, dict) else part
    return isinstance(part, kind) and not any(isinstance(cell, list | dict) for cell in cells)


def _prometheus(results: list[Record]) -> Iterator[Record]:
    """The answer to a range query: the labels make the key, and the metric names the series."""
    for result in results:
        labels = dict(result["metric"])
        series = str(labels.pop("__name__", "value"))
        key = ".".join(str(labels[name]) for name in sorted(labels)) or "All"
        for pair in result["values"] if isinstance(result["values"], list) else ():
            if isinstance(pair, list) and len(pair) == 2:
                yield {"time": pair[0], "key": key, series: pair[1]}
