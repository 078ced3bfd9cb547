"""A FIX log as a table: a row for each message, and a column for each tag that may be wanted."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.text import Column
from engine.ingest.fix import tags
from engine.ingest.fix.fields import BEGIN, HEAD_BYTES, START, Messages
from engine.ingest.notes import Notes
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import Table, find_name

_TAG_NUMBER = re.compile(r"[1-9][0-9]{0,5}")
_NAMES = {str(number): name for name, number in tags.TAGS.items()}


def is_fix(head: bytes, source: ReadingSettings) -> bool:
    """Whether text is a log of FIX messages, rather than a table that quotes some."""
    head = head[:HEAD_BYTES]
    if BEGIN not in head or not (first := START.search(head)):
        return False
    told = source.time
    if not all(find_name(name, tags.TAGS) or _TAG_NUMBER.fullmatch(name) for name in told):
        return False
    return not _opens_a_table(head[: first.start()], told[0] if told else None)


def _opens_a_table(before: bytes, naming: str | None) -> bool:
    """Whether the text before the first message starts with JSON or with the names of columns.

    Where a tag is named as the time, only a column of that name makes it a table.
    """
    line = before.decode(errors="replace").lstrip("\ufeff \r\n").partition("\n")[0]
    cells = [cell.strip(' "\r') for cell in re.split("[,;\t|]", line)]
    if naming:
        return find_name(naming, cells) is not None
    is_header = len(cells) > 1 and not re.search(r"\d\d", line) and any(map(names.time_rank, cells))
    return is_header or bool(re.match(r'\[?\s*\{\s*"', line))


def read_fix(
    data: bytes, blank: Table, source: ReadingSettings, notes: Notes, first_line: int = 1
) -> Table:
    messages = Messages(data)
    cut = (f"{blank.origin} line {first_line + line}" for line in messages.cut_lines[:3])
    notes.count("Skipped {} cut short", len(messages.cut_lines), "FIX message", cut)
    columns = {name: messages.column(number) for name, number in tags.TAGS.items()}
    columns |= {name: _as_iso(columns[name]) for name in tags.STAMPS}
    columns["MsgType"] = _named_types(columns["MsgType"])
    measured = source.transactions.columns if source.transactions else source.values
    for number in filter(_TAG_NUMBER.fullmatch, [*source.time, *source.key, *measured]):
        known = _NAMES.get(number)
        columns[number] = columns[known] if known else messages.column(int(number))
    return replace(blank, columns=columns, lines=first_line + messages.lines, is_fix=True)


def _as_iso(stamps: Column) -> Column:
    """20240305-09:00:00.120 is in UTC, and may go on to picoseconds."""
    cells = pc.binary_slice(stamps.cast(pa.binary()), 0, len("20240305-09:00:00.123456789"))
    for start, stop, put in ((8, 9, b"T"), (6, 6, b"-"), (4, 4, b"-"), (99, 99, b"Z")):
        cells = pc.binary_replace_slice(cells, start, stop, put)
    is_usual = pc.match_substring_regex(stamps, r"^\d{8}-[\d:.]+$")
    usual = pc.if_else(is_usual, cells, None).cast(pa.string())
    return pc.coalesce(usual, stamps)


def _named_types(codes: Column) -> Column:
    cells, which = text.distinct(codes)
    named = [tags.MESSAGE_TYPES.get(code, code) for code in cells.to_pylist()]
    return pa.chunked_array([pa.array(named, pa.string()).take(which)])
