"""Lengths of time as kdb+ and pandas write them: 0D09:00:00.5 and 1 days 09:00:00."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Ints
from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND
from engine.ingest.cells import text
from engine.ingest.cells.text import Column

_SPAN = (
    r"^(?P<sign>-?)(?P<days>\d{1,5})(?:D| days?,? )(?P<hour>[0-2]?\d):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d)(?:\.(?P<fraction>\d{1,9}))?)?n?$"
)
_SHORT_SPAN = r"^-?0(D| days )00:"


def lengths(cells: pa.Array | Column) -> tuple[Ints, Bools]:
    """Each cell's nanoseconds, and whether it is a span at all."""
    parts = pc.extract_regex(cells, _SPAN)

    def number(name: str, width: int = 1) -> Ints:
        digits = pc.struct_field(parts, name).fill_null("")
        return np.array(pc.ascii_rpad(digits, width, "0").cast(pa.int64()))

    length = number("days") * DAY + number("hour") * HOUR + number("minute") * MINUTE
    length += number("second") * SECOND + number("fraction", 9)
    negative = text.flags(pc.equal(pc.struct_field(parts, "sign"), "-"))
    return np.where(negative, -length, length), text.flags(parts.is_valid())


def are_spans(column: Column) -> bool:
    return _mostly(column, _SPAN)


def are_short(column: Column) -> bool:
    """Whether most cells are spans of under an hour: latencies rather than times of day."""
    return _mostly(column, _SHORT_SPAN)


def _mostly(column: Column, pattern: str) -> bool:
    if not text.is_text(column):
        return False
    glance = text.spread(column, 200).drop_null()
    known = (~text.is_missing(glance)).sum()
    return bool(text.matching(glance, pattern).sum() > 0.8 * known)
