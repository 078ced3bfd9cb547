"""Tables that stand one below another, read as one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.text import Column
from engine.ingest.files.blocks import Block, joined_blocks
from engine.ingest.files.grids import header_of, shaped, table_of_rows
from engine.ingest.files.headers import Header, Row, header_at, kind_of
from engine.ingest.files.headings import DATED, Heading, find_headings
from engine.ingest.files.settings import FileSettings
from engine.ingest.notes import Notes
from engine.ingest.table import Table

_MOST_TITLE_ROWS = 30


def is_one_table(rows: Sequence[Row]) -> bool:
    """Whether any later heading only repeats the first, with no title above it."""
    found = find_headings(rows)
    return all(
        not later.is_title
        and later.names == earlier.names
        and sum(map(any, rows[_top(rows, later, earlier) : later.first_data_row])) == 1
        for earlier, later in pairwise(found)
    )


def read_columns(
    head: Sequence[Row],
    header: Header,
    cells: Sequence[Column],
    first: int,
    blank: Table,
    notes: Notes,
) -> Table | None:
    """The table of a regular body that starts in the line `first`, less any repeated header.

    None if it holds several tables. Only the rows around those with no time are looked at.
    """
    blank = replace(blank, lines=range(first, first + len(cells[0])))
    start = list(head[: header.first_data_row + 1])
    known = find_headings(start)[-1:]
    odd = _timeless_rows(cells, known[0].anchor) if known else np.zeros(0, dtype=np.int64)
    if not len(odd):
        return shaped(header, cells, blank, notes)
    near = np.unique(np.clip(np.add.outer(odd, np.arange(-2, 3)), 0, len(cells[0]) - 1))
    taken = (column.take(near).fill_null("").to_pylist() for column in cells)
    rows = [*start, *zip(*taken, strict=True)]
    if not is_one_table(rows):
        return None
    repeats = near[[h.row - len(start) for h in find_headings(rows) if h.row >= len(start)]]
    if len(repeats):
        _report_skipped(first + repeats, blank, notes)
        kept = np.delete(np.arange(len(cells[0])), repeats)
        cells, blank = [column.take(kept) for column in cells], replace(blank, lines=first + kept)
    return shaped(header, cells, blank, notes)


def _timeless_rows(cells: Sequence[Column], anchor: int) -> Ints:
    """The rows with a word for a time, or with no time and a word at their end."""
    time = cells[anchor]
    rows = np.flatnonzero(~np.concatenate([_starts_with_digit(chunk) for chunk in time.chunks]))
    if not len(rows):
        return rows
    time, last = time.take(rows), cells[-1].take(rows)
    is_worded = text.flags(time.is_valid()) | text.matching(last, r"^\s*\pL\pL")
    return rows[is_worded & ~text.matching(time, DATED)]


def _starts_with_digit(chunk: pa.Array) -> Bools:
    """Straight from the buffers, which is many times faster than any of Arrow's kernels."""
    _, offsets, letters = chunk.buffers()
    if not letters:
        return np.zeros(len(chunk), dtype=bool)
    starts = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    firsts = np.frombuffer(letters, np.uint8).take(starts[:-1], mode="clip")
    return np.asarray((firsts - ord("0") < 10) & (starts[1:] > starts[:-1]))


def read_rows(
    rows: Sequence[Row], lines: Sequence[int], source: FileSettings, blank: Table, notes: Notes
) -> Table:
    """The table, or the tables, in these rows."""
    told = source.header_line
    found = [h for h in find_headings(rows) if told != 0 and lines[h.first_data_row] > (told or 0)]
    tops = [_top(rows, later, earlier) for earlier, later in pairwise(found)]
    bodies = [
        range(h.first_data_row, end) for h, end in zip(found, [*tops, len(rows)], strict=False)
    ]
    asides = _asides(found, bodies, rows) if found and not told else [False] * len(found)
    lead = asides.index(False) if found else 0
    start = bodies[lead - 1].stop if lead else 0
    end = bodies[lead].stop if found else len(rows)
    header = header_of(rows[:end], lines[:end], told, blank, notes, start)
    if end == len(rows):
        first = header.first_data_row
        return table_of_rows(rows[first:], lines[first:], header, blank, notes)
    blocks, skipped = [Block(header, range(header.first_data_row, end))], []
    for number in range(lead + 1, len(found)):
        top, heading, body = bodies[number - 1].stop, found[number], bodies[number]
        skipped += [
            i for i in range(top, body.stop if asides[number] else body.start) if any(rows[i])
        ]
        if asides[number]:
            continue
        header = blocks[-1].header
        if not heading.is_title:
            own = rows[top : min(body.start + 5, body.stop)]
            header = header_at(
                own, heading.row - top, body.start - top, heading.anchor, blank.origin
            )
        above = [rows[i] for i in range(top, body.start) if heading.is_title or i != heading.row]
        blocks.append(Block(replace(header, remarks=tuple(filter(any, above))), body))
    _report_skipped([lines[i] for i in skipped], blank, notes)
    return joined_blocks(blocks, rows, lines, source.date_order, blank, notes)


def _top(rows: Sequence[Row], heading: Heading, before: Heading) -> int:
    """The first of the rows that lie between a heading and the data before it."""
    top, anchor = heading.row, before.anchor
    while top > max(before.first_data_row + 1, heading.row - _MOST_TITLE_ROWS):
        row = rows[top - 1]
        if sum(map(bool, row)) > 1 and kind_of("".join(row[anchor : anchor + 1])) not in (
            "word",
            "blank",
        ):
            break
        top -= 1
    return top


def _asides(found: Sequence[Heading], bodies: Sequence[range], rows: Sequence[Row]) -> list[bool]:
    """Which tables only describe the data, as `From,To,Rows` above one row does."""
    if len(found) == 1:
        return [False]
    sizes = [sum(any(rows[i]) for i in body) for body in bodies]
    most, main = max(zip(sizes, found, strict=True), key=lambda pair: pair[0])
    times = {tuple(rows[i][main.anchor : main.anchor + 1]) for i in bodies[found.index(main)][:999]}

    def is_aside(heading: Heading, size: int) -> bool:
        if heading.time_name != main.time_name:
            is_small = 5 * size < most and names.time_rank(heading.time_name) < 2
            return is_small or size == 1 < most
        is_apart = len({*heading.names} & {*main.names}) < 2 and not heading.is_title
        return is_apart and heading.row < main.row and size == 1 < len(times)

    return list(map(is_aside, found, sizes))


def _report_skipped(lines: Sequence[int] | Ints, blank: Table, notes: Notes) -> None:
    places = (f"{blank.origin} {blank.line_word} {line}" for line in lines[:3])
    notes.count("Found {} of headers, titles or totals among the data", len(lines), "row", places)
