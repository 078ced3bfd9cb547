"""JSON and JSON Lines, whose cells have types of their own."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from engine.core.errors import InputError
from engine.ingest.files.delimited import check_lines
from engine.ingest.files.json_documents import read_document, table_of_records
from engine.ingest.files.json_tables import Record, TooDeep, as_record, find_tables, time_fields
from engine.ingest.files.settings import FileSettings
from engine.ingest.limits import MOST_NESTING
from engine.ingest.notes import Notes
from engine.ingest.table import NotATable, Table, check_width, named_columns

_LINES_TO_JUDGE = 200
_BYTES_WORTH_ARROW = 2**16
_TYPES: dict[frozenset[type], pa.DataType] = {
    frozenset(): pa.string(),
    frozenset({str}): pa.string(),
    frozenset({bool}): pa.bool_(),
    frozenset({int}): pa.int64(),
    frozenset({float}): pa.float64(),
    frozenset({int, float}): pa.float64(),
}


def read_json(data: bytes, blank: Table, notes: Notes, source: FileSettings) -> Table:
    """The table in a JSON document, or in JSON Lines."""
    try:
        return _regular_lines(data, blank) or _document_or_lines(data, blank, notes, source)
    except (TooDeep, RecursionError):
        raise InputError(
            f"{blank.origin} is nested over {MOST_NESTING} levels deep, the limit. "
            "Write it as a list of records."
        ) from None


def _document_or_lines(data: bytes, blank: Table, notes: Notes, source: FileSettings) -> Table:
    try:
        document, stop = json.loads(data), 1
    except ValueError as error:
        document, stop = _indented_documents(data), getattr(error, "lineno", 1)
    if document is not None:
        if (table := read_document(document, source, blank, notes)) is not None:
            return table
        if not isinstance(document, dict) or b"\n" in data.strip():
            raise NotATable(
                f"{blank.origin} holds no list of records. Write one JSON object a line."
            )
    lines, records = _json_lines(data, stop, blank.origin, notes)
    if not time_fields(records) and find_tables(records[:_LINES_TO_JUDGE]):  # a document a line
        return read_document(records, source, blank, notes) or blank
    return table_of_records(records, replace(blank, lines=np.array(lines, dtype=np.int64)))


def _indented_documents(data: bytes) -> list[Any] | None:
    """Objects of several lines each, one after another, as jq writes them."""
    if not re.match(rb"\s*\{\s*\n", data):
        return None
    try:
        return list(json.loads(b"[" + re.sub(rb"(?m)^\}\s*(?=\{)", b"},", data) + b"]"))
    except ValueError:
        return None


def _json_lines(
    data: bytes, stop: int, origin: str, notes: Notes
) -> tuple[list[int], list[Record]]:
    """Each record, after its line. `stop` is the line where the text fails as one document."""
    if b"\n" in data.strip():
        check_lines(data, origin)
    lines, records, broken = [], [], []
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            record = as_record(json.loads(line))
        except ValueError:
            record = None
        if record is not None:
            lines.append(number)
            records.append(record)
        elif line.strip():
            broken.append(number)
    if len(broken) > max(3, len(records) / 5) or not records:
        raise NotATable(
            f"{origin} line {max([stop, *broken[:1]])} is not valid JSON. "
            "Write one whole document, or one whole object a line."
        )
    places = (f"{origin} line {number}" for number in broken[:3])
    notes.count("Skipped {} with no valid JSON object", len(broken), "line", places)
    return lines, records


def _regular_lines(data: bytes, blank: Table) -> Table | None:
    """The quick way, or None unless each line is an object with the fields that a few have.

    Arrow is told their types, since it would otherwise read text that looks like a date as one.
    """
    if len(data) < _BYTES_WORTH_ARROW or not data.startswith(b"{"):
        return None
    starts = {data.find(b"\n", at) + 1 for at in range(0, len(data), len(data) // _LINES_TO_JUDGE)}
    lines = (data[at : data.find(b"\n", at) + 1] for at in sorted({0, *starts}))
    try:
        records = [json.loads(line) for line in lines if line]
        if len(records) < 2 or not all(isinstance(record, dict) for record in records):
            return None
        options = pyarrow.json.ParseOptions(pa.schema(_fields(records)), False, "error")
        table = pyarrow.json.read_json(pa.BufferReader(data), parse_options=options)
    except (ValueError, pa.ArrowException):
        return None
    if len(table) != data.count(b"\n", 0, -1) + 1:
        return None
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    check_width(blank.origin, table.num_columns)
    columns = named_columns(table.column_names, table.columns)
    return replace(blank, columns=columns, lines=range(1, len(table) + 1))


def _fields(records: Sequence[Record], depth: int = 0) -> list[pa.Field]:
    """Arrow's types for these records. Raises ValueError if a field has no one plain type."""
    fields = []
    for name in dict.fromkeys(name for record in records for name in record):
        cells = [record[name] for record in records if record.get(name) is not None]
        kinds = frozenset(map(type, cells))
        if kinds == {dict} and depth < 5:
            kind = pa.struct(_fields(cells, depth + 1))
        elif kinds not in _TYPES:
            raise ValueError(name)
        else:
            kind = _TYPES[kinds]
        fields.append(pa.field(name, kind))
    return fields
