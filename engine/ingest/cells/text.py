"""Cells as text, and the conversions between Python's, Arrow's and NumPy's columns."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Ints
from engine.core.parallel import cores, in_parallel

Column: TypeAlias = pa.ChunkedArray

MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", ":", "?", "n/a", "n.a.", "na", "nan", "nat"}
    | {"null", "none", "nil", "nd", "n/d", "k.a.", "#n/a", "#nv", "<na>", "\\n", "undefined"}
    | {f"0n{kind}" for kind in ("", *"hijefgpmdznuvt")}  # the nulls of kdb+
)
EXACT = "e0"
"""Ends a typed number that is written among text, so that no decimal mark is guessed for it."""

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_MARKED_EXACT = re.compile(rf"^(-?\d+\.\d+){EXACT}$")
_ROWS_WORTH_THREADS = 500_000


def tidy_name(text: str) -> str:
    """One spelling for names that look alike on screen."""
    if text.isascii() and text.isprintable():
        return text.strip()
    visible = _INVISIBLE.sub("", text).encode(errors="replace").decode()
    return " ".join(unicodedata.normalize("NFC", visible).split())


def cell_text(cell: Any) -> str:
    """A typed cell of a workbook, a JSON record or a query, as text that reads back exactly."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 2**63:
            return str(int(cell))
        text = str(cell)
        return text if "e" in text or "n" in text else text + EXACT
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, timedelta) and cell.days == 1:
        return f"{24 + cell.seconds // 3600}:{str(cell).split(':', 1)[1]}"
    return str(cell)


def key_text(cell: Any) -> str:
    """A cell as part of a name."""
    if isinstance(cell, str):
        return tidy_name(_MARKED_EXACT.sub(r"\1", cell))
    return cell_text(cell).removesuffix(EXACT)


def text_column(cells: Sequence[str]) -> Column:
    try:
        return pa.chunked_array([[cell or None for cell in cells]], pa.string())
    except UnicodeError:
        return text_column([tidy_name(cell) for cell in cells])


def python_column(cells: Sequence[Any]) -> Column:
    """A column of Python values: of their own type if they share one, and otherwise text."""
    kinds = set(map(type, cells)) - {type(None)}
    if len(kinds) == 1 and not kinds & {list, dict, bytes, tuple}:
        try:
            return plain_column(pa.chunked_array([pa.array(cells, from_pandas=True)]))
        except (pa.ArrowException, OverflowError, ValueError, TypeError):
            pass  # integers past 64 bits, or objects that Arrow does not know
    return text_column([cell_text(cell) for cell in cells])


def plain_column(column: Column) -> Column:
    """The column as text, numbers, booleans or times: the types that the parsers know."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return plain_column(column.cast(kind.value_type))
    if is_text(column) or is_number(column) or pa.types.is_boolean(kind):
        return column
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return column
    if pa.types.is_decimal(kind):  # Arrow rounds these correctly only by way of text
        return pc.replace_substring_regex(column.cast(pa.string()), r"\.\d+$", rf"\0{EXACT}")
    if pa.types.is_string_view(kind) or pa.types.is_null(kind):
        return column.cast(pa.string())
    return text_column([cell_text(cell) for cell in column.to_pylist()])


def is_text(column: Column) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def is_number(column: Column) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def as_text(column: Column) -> Column:
    return column if is_text(column) else column.cast(pa.string())


def distinct(column: Column) -> tuple[pa.Array, Ints]:
    """The different cells, with null among them, and which of them each row holds."""
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    if not encoded.num_chunks:
        return pa.array([], column.type), np.empty(0, dtype=np.int64)
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return encoded.chunks[-1].dictionary, codes


def normalised(cells: pa.Array) -> pa.Array:
    """The cells trimmed, with no null, and with full-width digits and odd spaces made plain."""
    cells = cells.cast(pa.string()).fill_null("")
    if not pc.all(pc.ascii_is_printable(cells), min_count=0).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
        cells = pc.replace_substring_regex(cells, r"[\x00\x{200b}-\x{200f}\x{feff}]", "")
        cells = pc.replace_substring(cells, "−", "-")
    return pc.utf8_trim(cells, " \t\r\n'")


def is_missing(cells: pa.Array) -> Bools:
    return flags(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING_WORDS))))


def matching(cells: pa.Array | Column, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(cells, pattern))


def flags(truths: pa.Array | Column) -> Bools:
    return np.array(truths.fill_null(False), dtype=bool)


def spread(column: Column, most: int) -> Column:
    """Cells from all over the column."""
    if len(column) <= most:
        return column
    if column.num_chunks <= 4:
        return column.take(np.linspace(0, len(column) - 1, most).astype(np.int64))
    starts = np.linspace(0, len(column) - most // 20, 20).astype(np.int64)
    pieces = [chunk for start in starts for chunk in column.slice(start, most // 20).chunks]
    return pa.chunked_array([pa.concat_arrays(pieces)])  # `take` would copy every chunk


def by_chunks(work: Callable[[Column], Column], column: Column) -> Column:
    """Apply an Arrow kernel, on all cores if the column is long."""
    if len(column) < _ROWS_WORTH_THREADS:
        return work(column)
    step = -(-len(column) // cores())
    pieces = [column.slice(start, step) for start in range(0, len(column), step)]
    return pa.chunked_array([chunk for done in in_parallel(work, pieces) for chunk in done.chunks])


def try_cast(column: Column, kind: pa.DataType) -> Column | None:
    try:
        column.slice(0, 20).cast(kind)  # failing is slow, so fail on little
        return by_chunks(lambda piece: piece.cast(kind), column)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
