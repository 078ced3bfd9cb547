"""A source's cells, before any column has a role."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError, suggest
from engine.ingest.cells.text import Column, tidy_name
from engine.ingest.limits import MOST_COLUMNS
from engine.ingest.notes import quoted

GLANCE = 400  # cells of a column that a guess looks at


class NotATable(InputError):
    """A file with no times and numbers at all. It is passed over when found in a folder."""


@dataclass(frozen=True)
class Table:
    origin: str  # what messages call it
    frame: str  # the frame of its rows, if no column is the key
    columns: dict[str, Column]  # text, unless the source has types of its own
    lines: Ints | range | None = None  # each row's number in the source
    line_word: str = "line"
    delimiter: str | None = None
    remarks: tuple[str, ...] = ()  # the lines above and below the data, which may give its day
    reshaped: bool = False  # its rows are not simply the file's lines under one header
    cell_lines: dict[str, Ints] = field(default_factory=dict)  # where rows join several lines
    is_fix: bool = False  # its rows are FIX messages

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def place(self, row: int, column: str = "") -> str:
        if self.lines is None:
            return self.origin
        return f"{self.origin} {self.line_word} {self.cell_lines.get(column, self.lines)[row]}"

    def examples(self, name: str, which: Bools) -> list[str]:
        """Where the first few of these cells are, and what they hold."""
        cells = ((row, self.columns[name][row]) for row in np.flatnonzero(which)[:3])
        return [
            f"{self.place(row, name)}, {quoted(cell)} in {name}"
            if cell.is_valid
            else f"{self.place(row)}, nothing in {name}"
            for row, cell in cells
        ]

    def find(self, wanted: str) -> str | None:
        return find_name(wanted, self.columns)

    def require(self, wanted: str) -> str:
        if (name := self.find(wanted)) is None:
            remedy = suggest(wanted, self.columns)
            raise InputError(f"{self.origin} has no column {quoted(wanted)}. {remedy}")
        return name

    def take(self, rows: Ints) -> "Table":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        lines = self.lines
        if lines is not None:
            lines = lines.start + rows if isinstance(lines, range) else lines[rows]
        cell_lines = {name: own[rows] for name, own in self.cell_lines.items()}
        return replace(self, columns=columns, lines=lines, cell_lines=cell_lines)

    def after_line(self, line: int, true_line: int) -> "Table":
        """The rows below a line, numbered as if that were the other one."""
        assert self.lines is not None
        first, shift = bisect_right(self.lines, line), true_line - line
        kept = self.lines[first:]
        lines = (
            range(kept.start + shift, kept.stop + shift)
            if isinstance(kept, range)
            else kept + shift
        )
        columns = {name: column.slice(first) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=lines)


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    """The name itself, or else the one that differs only in case, spaces and underscores."""
    if wanted in names:
        return wanted
    alike = [name for name in names if folded(name) == folded(wanted)]
    return alike[0] if len(alike) == 1 else None


def folded(name: str) -> str:
    return tidy_name(name).casefold().replace(" ", "").replace("_", "")


def check_width(origin: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(
            f"{origin} has {width:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Save it with a row for each time and key."
        )


def named_columns(names: Sequence[object], cells: Sequence[pa.Array | Column]) -> dict[str, Column]:
    """The columns by name.

    Nameless columns are numbered, or dropped if empty. A repeated name gets a number too.
    """
    columns: dict[str, Column] = {}
    for number, (given, column) in enumerate(zip(names, cells, strict=True), 1):
        name = tidy_name(str(given))
        if not name and column.null_count == len(column):
            continue
        name = name or f"Column{number}"
        while name in columns:
            name = f"{name}_{number}"
        columns[name] = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    return columns
