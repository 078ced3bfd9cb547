"""The quick way for stamps that programs write: respelt as ISO 8601, which Arrow parses."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.ingest.cells import text
from engine.ingest.cells.text import Column

_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d{1,9})?)?$"
_STEP = 2**16  # cells that fit the processor's cache, and that one bad cell sends the slow way


@dataclass(frozen=True)
class Spelling:
    pattern: str
    marks: dict[int, str]  # by place, the characters that a cell may have there
    insertions: tuple[tuple[int, str], ...] = ()  # after which the marks stand where ISO's do
    dated: bool = True


_SPELLINGS = (
    Spelling(rf"^\d{{4}}[.-]\d\d[.-]\d\d[DT ]{_CLOCK}", {4: ".-", 7: ".-", 10: "DT "}),  # kdb+
    Spelling(rf"^\d{{8}}[-T ]{_CLOCK}", {8: "-T "}, ((6, "-"), (4, "-"))),  # FIX
    Spelling(rf"^0D{_CLOCK}", {0: "0", 1: "D"}, ((0, "1970-01-0"),), dated=False),
    Spelling(rf"^{_CLOCK}", {}, ((0, "1970-01-01T"),), dated=False),
)


def spelling_of(column: Column) -> Spelling | None:
    """The spelling that most cells have."""
    glance = text.spread(column, 100).drop_null()
    fitting = (s for s in _SPELLINGS if 2 * text.matching(glance, s.pattern).sum() > len(glance))
    return next(fitting, None)


def stamps_in(column: Column, spelling: Spelling) -> Column:
    """The stamps, with null for each cell that needs a closer look."""

    def work(piece: Column) -> Column:
        parts = (piece.slice(start, _STEP) for start in range(0, len(piece), _STEP))
        done = [_parsed(part.cast(pa.string()).combine_chunks(), spelling) for part in parts]
        return pa.chunked_array(done, pa.timestamp("ns"))

    return text.by_chunks(work, column)


def _parsed(cells: pa.Array, spelling: Spelling) -> pa.Array:
    if (stamps := _cast(cells, spelling)) is None:
        fitting = pc.if_else(pc.match_substring_regex(cells, spelling.pattern), cells, None)
        stamps = _cast(fitting, spelling)
    return pa.nulls(len(cells), pa.timestamp("ns")) if stamps is None else stamps


def _cast(cells: pa.Array, spelling: Spelling) -> pa.Array | None:
    """None unless every cell is null or a real time in this spelling."""
    if cells.null_count == len(cells):
        return None
    if pc.min(pc.binary_length(cells)).as_py() < max(spelling.marks, default=-1) + 5:
        return None
    data, starts = _bytes(cells)
    for place, allowed in spelling.marks.items():
        if not np.isin(np.arange(256), list(allowed.encode()))[data[starts + place]].all():
            return None
    hour = max(spelling.marks, default=-1) + 1
    if (short := data[starts + hour + 1] == ord(":")).any():  # 9:30
        padded = np.zeros(len(cells), dtype=bool)
        padded[text.flags(cells.is_valid())] = short
        cells = pc.if_else(padded, pc.binary_replace_slice(cells, hour, hour, "0"), cells)
    for place, addition in spelling.insertions:
        cells = pc.binary_replace_slice(cells, place, place, addition)
    data, starts = _bytes(cells)
    data = data.copy()
    for place, mark in {4: "-", 7: "-", 10: "T"}.items():
        data[starts + place] = ord(mark)
    if not spelling.dated:
        data[starts + 9] = ord("1")
    buffers = [*cells.buffers()[:2], pa.py_buffer(data)]
    respelt = pa.Array.from_buffers(pa.string(), len(cells), buffers, offset=cells.offset)
    try:
        return respelt.cast(pa.timestamp("ns"))
    except pa.ArrowInvalid:
        return None


def _bytes(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The text of all cells, and where each that is not null starts."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells)].astype(np.intp)
    if cells.null_count:
        starts = starts[text.flags(cells.is_valid())]
    return np.frombuffer(data, np.uint8), starts
