"""From rows of text, as CSV files and sheets have, to a table with a row for each time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from engine.core.errors import InputError
from engine.ingest.cells.text import Column, key_text, text_column
from engine.ingest.files.headers import Header, Row, find_header, is_date_name
from engine.ingest.files.side_by_side import side_by_side, spans_of
from engine.ingest.notes import Notes, listing
from engine.ingest.table import Table, named_columns

HEAD_ROWS = 1200  # in which the header is looked for
_HEAD_CELLS = 100_000


def header_of(
    rows: Sequence[Row],
    lines: Sequence[int],
    told: int | None,
    blank: Table,
    notes: Notes,
    start: int = 0,
) -> Header:
    """Finds the header in the rows from `start`, and reports what else is above the data."""
    if told and told not in lines[:HEAD_ROWS]:
        raise InputError(f"{blank.origin} has no {blank.line_word} {told}. Check --header-line.")
    row = None if told is None else lines.index(told) if told else -1
    searched = [*[[]] * start, *rows[start : start + HEAD_ROWS]]
    head = searched[: max(start + _head_length(searched[start:]), (row or 0) + 20)]
    header = find_header(head, blank.origin, row)
    if header.row is None and told is None:
        notes.say("No line names the columns, so they are numbered.", blank.origin)
    above = [
        i for i in range(header.first_data_row) if i != header.row and "".join(rows[i]).strip()
    ]
    if above and not header.groups and told is None:
        skipped = listing(str(lines[i]) for i in above)
        word = f"{blank.line_word}s" if len(above) > 1 else blank.line_word
        notes.say(f"Skipped {word} {skipped}, above the data (see --header-line).", blank.origin)
    return replace(header, remarks=tuple(rows[i] for i in above))


def _text_of(row: Row, blank: Table) -> str:
    """A title or a remark, whole again."""
    return (", " if blank.delimiter == "," else " ").join(filter(None, map(key_text, row)))


def _head_length(rows: Sequence[Row]) -> int:
    """How many rows to search for the header.

    Enough to pass any preamble: until 40 rows in a row are as wide, and start as alike.
    """
    run = cells = 0
    for number, row in enumerate(rows[:HEAD_ROWS]):
        alike = len(row) > 1 and len(row) == len(rows[number - 1])
        run = run + 1 if alike and any(cell.strip()[:1].isdecimal() for cell in row) else 0
        cells += len(row)
        if run >= 40 or (cells > _HEAD_CELLS and run >= 3):
            return number + 1
    return HEAD_ROWS


def table_of_rows(
    rows: Sequence[Row], lines: Sequence[int], header: Header, blank: Table, notes: Notes
) -> Table:
    """The table of the rows below a header. Short ones are padded; long ones are not trusted."""
    width = len(header.names)
    needed = max((i + 1 for i, name in enumerate(header.names) if name), default=width)
    kept, numbers, long, short = [], [], [], []
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and "".join(row[width:]).strip():
            long.append(line)
        elif len(row) >= width or "".join(row).strip():
            if 1 < len(row) < needed:
                short.append(line)
            kept.append(row if len(row) == width else [*row[:width], *[""] * (width - len(row))])
            numbers.append(line)
    if len(long) > max(3, len(kept) / 5):
        raise InputError(
            f"{blank.origin} {blank.line_word} {long[0]} and {len(long) - 1:,} more have more "
            f"cells than the {width} columns. Put quotes around cells that hold the delimiter."
        )
    cells = [text_column([row[i] for row in kept]) for i in range(width)]
    if short and len(spans_of(header, cells)) > 1:
        short = []  # where the tables on the right have ended
    for template, found in (
        ("Skipped {} with more cells than there are columns", long),
        ("Read {} with too few cells as if the last were empty", short),
    ):
        places = (f"{blank.origin} {blank.line_word} {line}" for line in found[:3])
        notes.count(template, len(found), "row", places)
    return shaped(header, cells, replace(blank, lines=np.array(numbers, dtype=np.int64)), notes)


def shaped(header: Header, cells: Sequence[Column], blank: Table, notes: Notes) -> Table:
    """Columns that repeat for each group, or for each date, are stacked into a long table."""
    blank = replace(blank, remarks=tuple(_text_of(row, blank) for row in header.remarks))
    if table := side_by_side(header, cells, blank, notes):
        return table
    dated = [is_date_name(name) for name in header.names]
    if header.groups:
        notes.say("Took the key from a second header row.", blank.origin)
        return _stacked("Key", header.groups, header.names, cells, blank)
    if sum(dated) >= max(3, len(dated) / 2) and not dated[0]:
        notes.say("Took the times from the header, where they run left to right.", blank.origin)
        times = [name if is_date else "" for name, is_date in zip(header.names, dated, strict=True)]
        names = ["value" if time else name for name, time in zip(header.names, times, strict=True)]
        return _stacked("Date", times, names, cells, blank)
    return replace(blank, columns=named_columns(header.names, cells))


def _stacked(
    title: str, groups: Sequence[str], names: Sequence[str], cells: Sequence[Column], blank: Table
) -> Table:
    count = len(cells[0])
    members = list(dict.fromkeys(filter(None, groups)))
    grouped = {(g, name): column for g, name, column in zip(groups, names, cells, strict=True) if g}
    shared = [i for i, group in enumerate(groups) if not group]
    series = list(dict.fromkeys(name for _, name in grouped if name))
    empty = pa.chunked_array([pa.nulls(count, pa.string())])
    pieces = [[cells[i]] * len(members) for i in shared]
    pieces.append([pa.chunked_array([pa.repeat(member, count)]) for member in members])
    pieces += [[grouped.get((member, name), empty) for member in members] for name in series]
    stacked = [
        pa.chunked_array([c for p in piece for c in p.chunks], pa.string()) for piece in pieces
    ]
    columns = named_columns([*(names[i] for i in shared), title, *series], stacked)
    lines = np.tile(np.asarray(blank.lines), len(members))
    return replace(blank, columns=columns, lines=lines, reshaped=True)
