"""Writes tables as CSV, Excel, Parquet or JSON, a chunk at a time."""

import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import cache
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.errors import InputError
from engine.core.output.files import replace_file
from engine.core.time.clock import DAY, Clock, Stamps, fraction_digits

MIMETYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "json": "application/json",
}
SHEET_ROWS = 1_048_576  # Excel's limit; further rows go to further sheets
SHEET_COLUMNS = 16_384

_IS_TIME = {b"holds": b"times"}  # a field's metadata
_EXCEL_TIME = re.compile(  # what its dates can hold: from 1901 on, and to the millisecond
    r"(?P<wall>(19(?!00)|2\d)\d\d-\d\d-\d\d(?P<time>T[\d:]{8}((?P<ms>\.\d{3})0*)?)?)"
    r"(?P<zone>[+-]\d\d:\d\d)?"
)

Tables = Iterable[pa.Table]
"""The chunks of one table: at least one, all with the same columns."""


def check_format(name: str) -> str:
    """The format that `name` is, or that it ends in. An unknown one is refused."""
    ending = name.rpartition(".")[2].lower()
    if ending not in MIMETYPES:
        raise InputError(f"{name!r} cannot be written. Use .csv, .xlsx, .parquet or .json.")
    return ending


def check_width(schema: pa.Schema, file_format: str) -> None:
    if file_format == "xlsx" and len(schema) > SHEET_COLUMNS:
        raise InputError(
            f"The table has {len(schema):,} columns, and Excel holds {SHEET_COLUMNS:,}. "
            "Select fewer frames or series, or write .csv or .parquet."
        )


def encode(tables: Tables, file_format: str) -> Iterator[bytes]:
    match check_format(file_format):
        case "csv":
            return csv_chunks(tables, for_spreadsheets=True)
        case "json":
            return _json_chunks(tables)
        case "xlsx":
            return _through_file(_write_workbook, tables)
        case _:
            return _through_file(_write_parquet, tables)


def save(tables: Tables, path: Path) -> None:
    replace_file(path, encode(tables, path.name))


def with_times(table: pa.Table, names: Iterable[str]) -> pa.Table:
    """The table, noting that these text columns hold ISO 8601 times, which Excel gets as dates."""
    names = set(names)
    fields = [f.with_metadata(_IS_TIME) if f.name in names else f for f in table.schema]
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields))


def from_dataframe(frame: pd.DataFrame, iso_times: bool = True) -> pa.Table:
    """Any result as a table that every format can hold."""
    columns = {}
    for name, column in frame.items():
        if column.dtype.kind == "M" and iso_times:
            columns[str(name)] = _iso_times(column)
        elif column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype):
            columns[str(name)] = pa.array(map(_cell_text, column), pa.string())
        else:
            columns[str(name)] = pa.array(column)
    times = [str(name) for name, dtype in frame.dtypes.items() if dtype.kind == "M" and iso_times]
    return with_times(pa.table(columns), times)


def csv_chunks(tables: Tables, for_spreadsheets: bool) -> Iterator[bytes]:
    """The tables as CSV, piece by piece.

    With `for_spreadsheets`, an apostrophe goes before text that would run as a formula.
    """
    for number, table in enumerate(tables):
        if number == 0:
            names = _csv_cells(pa.array(table.column_names, pa.string()), for_spreadsheets)
            yield f"{','.join(names.to_pylist())}\n".encode()
        for batch in table.to_batches(max_chunksize=100_000):
            if len(batch):
                cells = [_csv_cells(column, for_spreadsheets) for column in batch.columns]
                yield "\n".join(
                    [*pc.binary_join_element_wise(*cells, ",").to_pylist(), ""]
                ).encode()


def without_guard(text: str) -> str:
    """A cell of one of our CSV files, as it was before `csv_chunks` guarded it."""
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("-+=@\t\r") else text


def _csv_cells(column: pa.Array, for_spreadsheets: bool) -> pa.Array:
    if pa.types.is_floating(column.type):
        return _number_text(column.to_numpy(zero_copy_only=False))
    text = column.cast(pa.string()).fill_null("")
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return text
    distinct = text.dictionary_encode()
    cells = distinct.dictionary
    if for_spreadsheets:
        is_number = pc.match_substring_regex(cells, r"^[-+]?[0-9.]+$")
        guarded = pc.replace_substring_regex(cells, r"^([-+=@\t\r])", r"'\1")
        cells = pc.if_else(is_number, cells, guarded)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    cells = pc.if_else(pc.match_substring_regex(cells, r'[",;\t\r\n]'), quoted, cells)
    return cells.take(distinct.indices)


def _number_text(numbers: np.ndarray) -> pa.Array:
    """The shortest text that reads back exactly; counts get no exponent."""
    whole = (np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))
    integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
    decimals = pa.array(numbers, from_pandas=True).cast(pa.string())
    return pc.if_else(whole, integers, decimals).fill_null("")


def _records(tables: Tables) -> Iterator[tuple[object, ...]]:
    """A tuple for each row, with None for NaN and infinity, which JSON and Excel lack."""
    for table in tables:
        for batch in table.to_batches(max_chunksize=20_000):
            columns = [
                pc.if_else(pc.is_finite(c), c, None) if pa.types.is_floating(c.type) else c
                for c in batch.columns
            ]
            yield from zip(*(column.to_pylist() for column in columns), strict=True)


def _json_chunks(tables: Tables) -> Iterator[bytes]:
    yield b"["
    separator = "\n"
    for table in tables:
        names = table.column_names
        rows = (dict(zip(names, record, strict=True)) for record in _records([table]))
        if text := ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows):
            yield (separator + text).encode()
            separator = ",\n"
    yield b"\n]\n"


def _through_file(
    write: Callable[[pa.Schema, Tables, IO[bytes]], None], tables: Tables
) -> Iterator[bytes]:
    """The bytes of a format that ends in an index, and so cannot be sent as it is made."""
    rest = iter(tables)
    first = next(rest)
    with tempfile.TemporaryFile() as file:
        write(first.schema, chain([first], rest), file)
        file.seek(0)
        while chunk := file.read(1 << 20):
            yield chunk


def _write_parquet(schema: pa.Schema, tables: Tables, file: IO[bytes]) -> None:
    from pyarrow.parquet import ParquetWriter

    with ParquetWriter(file, schema, compression="zstd") as writer:
        for table in tables:
            if len(table):
                writer.write_table(table)


def _write_workbook(schema: pa.Schema, tables: Tables, file: IO[bytes]) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.worksheet import Worksheet

    check_width(schema, "xlsx")
    with Workbook(file, {"constant_memory": True, "use_zip64": True}) as workbook:
        bold = workbook.add_format({"bold": True})

        times = [at for at, field in enumerate(schema) if field.metadata == _IS_TIME]
        look = cache(lambda pattern: workbook.add_format({"num_format": pattern, "align": "left"}))

        def new_sheet() -> Worksheet:
            sheet = workbook.add_worksheet()
            sheet.add_write_handler(str, Worksheet.write_string)  # never a formula or a link
            sheet.set_column(0, len(schema) - 1, 18)
            for column in times:
                sheet.set_column(column, column, 28)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, schema.names, bold)
            return sheet

        sheet, row = new_sheet(), 1
        for record in _records(tables):
            if row == SHEET_ROWS:
                sheet, row = new_sheet(), 1
            if sheet.write_row(row, 0, record):  # it has cut a text short, and left out the rest
                raise InputError("A text is too long for a cell of Excel. Write .csv or .parquet.")
            for column in times:
                if date := _excel_date(record[column]):
                    sheet.write_datetime(row, column, date[0], look(date[1]))
            row += 1


def _excel_date(text: object) -> tuple[datetime, str] | None:
    """A time on its wall clock, and a number format that shows its offset. Excel knows no zones."""
    if not (found := _EXCEL_TIME.fullmatch(str(text))):
        return None
    pattern = "yyyy-mm-dd hh:mm:ss" if found["time"] else "yyyy-mm-dd"
    pattern += ".000" if found["ms"] else ""
    pattern += f' "{found["zone"]}"' if found["zone"] else ""
    return datetime.fromisoformat(found["wall"]), pattern


def _iso_times(column: pd.Series) -> pa.Array:
    index = pd.DatetimeIndex(column).as_unit("ns")
    missing = np.asarray(index.isna())
    time = np.where(missing, 0, index.asi8)
    if index.tz is not None:
        clock = Clock(Stamps.INSTANTS, str(index.tz), fraction_digits(time))
    else:
        stamps = Stamps.WALL if (time % DAY).any() else Stamps.DATES
        clock = Clock(stamps, digits=fraction_digits(time))
    return pa.array(clock.format(time), pa.string(), mask=missing)


def _cell_text(cell: object) -> str | None:
    if (
        cell is None
        or cell is pd.NaT
        or cell is pd.NA
        or (isinstance(cell, float) and cell != cell)
    ):
        return None
    if isinstance(cell, bool):
        return str(cell).lower()
    return cell.isoformat() if isinstance(cell, pd.Timestamp) else str(cell)
