"""Parquet files, whole or in pieces."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from engine.core.errors import InputError
from engine.ingest.cells.text import plain_column
from engine.ingest.points import check_cells
from engine.ingest.table import Table, check_width, named_columns

PIECE_CELLS = 4_000_000


def read_parquet(data: bytes, blank: Table) -> Table:
    with _parquet(pa.BufferReader(data), blank.origin) as file:
        check_cells(file.metadata.num_rows * file.metadata.num_columns)
        return _from_arrow(file.read(), blank, 0)


def parquet_pieces(path: Path, blank: Table, start: int) -> Iterator[tuple[Table, range, int]]:
    """From a row on: each piece, its rows, and how many the file has."""
    with _parquet(path, blank.origin) as file:
        total, done = file.metadata.num_rows, 0
        for batch in file.iter_batches(PIECE_CELLS // max(file.metadata.num_columns, 1)):
            rows, done = range(done, done + len(batch)), done + len(batch)
            if rows.start >= start:
                yield _from_arrow(pa.table(batch), blank, rows.start), rows, total
        if not total:
            yield blank, range(0), 0


@contextmanager
def _parquet(where: Path | pa.NativeFile, origin: str) -> Iterator[Any]:
    import pyarrow.parquet  # slow to import

    try:
        with pyarrow.parquet.ParquetFile(where) as file:
            check_width(origin, file.metadata.num_columns)
            yield file
    except (pa.ArrowException, OSError):
        raise InputError(f"{origin} is cut short or damaged. Write it again.") from None


def _from_arrow(table: pa.Table, blank: Table, before: int) -> Table:
    table = table.flatten()
    names = ["index" if name == "__index_level_0__" else name for name in table.column_names]
    columns = named_columns(names, [plain_column(column) for column in table.columns])
    lines = range(before + 1, before + len(table) + 1)
    return replace(blank, columns=columns, lines=lines, line_word="row")
