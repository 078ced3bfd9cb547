"""Finds the rows at which a table starts, in a file that may hold one table below another."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from engine.ingest import names
from engine.ingest.files.headers import (
    Row,
    is_annotation,
    is_time_column,
    kind_of,
    without_mark,
)
from engine.ingest.table import folded

DATED = r"^\W*\d|\d\d\W.*\d"  # a cell that could be a time, at a glance
_DATED = re.compile(DATED)
_REACH = 6  # rows from the names to the data, past units and rules
_PATIENCE = 1200  # rows with no time, after which there is none


@dataclass(frozen=True)
class Heading:
    row: int  # of the names, or of a title that stands alone
    first_data_row: int
    anchor: int  # the column of the time
    names: tuple[str, ...]  # those of the table before, under a title that stands alone
    is_title: bool = False

    @property
    def time_name(self) -> str:
        return folded("".join(self.names[self.anchor : self.anchor + 1]))


def find_headings(rows: Sequence[Row]) -> list[Heading]:
    """Every heading, in order. A row of data costs one glance at its time."""
    found: list[Heading] = []
    anchor, resume, has_sections = None, 0, False
    for number, row in enumerate(rows):
        if anchor is not None and anchor < len(row) and _DATED.search(row[anchor]):
            continue
        if anchor is None and number > _PATIENCE:
            break
        if number < resume or not any(row):
            continue
        heading = _names_from(rows, number, found[-1] if found else None)
        if heading is None and (has_sections or anchor is None):
            heading = _title_at(rows, number, found[-1].names if found else ())
        if heading is None:
            anchor = place if (place := _time_in(row)) is not None else anchor
            continue
        above = heading.first_data_row - 1
        has_sections |= heading.is_title or (above > heading.row and _is_title(rows[above]))
        anchor, resume = heading.anchor, heading.first_data_row
        found.append(heading)
    return found


def _time_in(row: Row) -> int | None:
    """The place of the time in a row of data, which `Exported,2024-03-05` is not."""
    kinds = [kind_of(cell) for cell in row[:100]]
    filled = [kind for kind, cell in zip(kinds, row, strict=False) if cell]
    if len(filled) < 2 or filled == ["word", "time"]:
        return None
    return next((kinds.index(kind) for kind in ("time", "epoch") if kind in kinds), None)


def _is_title(row: Row) -> bool:
    filled = [cell for cell in row if cell.strip()]
    return len(filled) == 1 and kind_of(filled[0]) != "blank" and names.time_rank(filled[0]) < 2


def _title_at(rows: Sequence[Row], number: int, given: tuple[str, ...]) -> Heading | None:
    if number + 1 < len(rows) and _is_title(rows[number]):
        anchor = _time_in(rows[number + 1])
        return None if anchor is None else Heading(number, number + 1, anchor, given, True)
    return None


def _names_from(rows: Sequence[Row], start: int, before: Heading | None) -> Heading | None:
    """The best row of names between this row and the next data, if any."""
    for first in range(start, min(start + _REACH + 1, len(rows))):
        row = rows[first]
        kinds = [kind_of(cell) for cell in row[:100]]
        numbers = kinds.count("number") + kinds.count("epoch")
        is_named = any(names.time_rank(cell) == 2 for cell in row[:100])
        if _time_in(row) is not None or (
            numbers > 1 and numbers > kinds.count("word") and not is_named
        ):
            break
    else:
        return None
    found = [h for number in range(start, first) if (h := _heading(rows, number, first))]
    if before:
        found = [heading for heading in found if _is_believable(heading, before, rows)]
        if before.first_data_row == before.row + 1:  # so a second row of names is another table's
            found = list(
                {
                    heading.time_name: heading for heading in found if not _has_units(heading)
                }.values()
            )

    def merit(heading: Heading) -> tuple[int, ...]:
        rank = names.time_rank(heading.time_name)
        is_known = before is not None and heading.names == before.names
        is_label = names.key_rank(heading.time_name) < names.SURE_KEY  # as in Ticker,ABC
        count = len({*heading.names} - {""})
        return is_known, rank == 2, not is_label, count, -heading.row if rank else heading.row

    return max(found, key=merit, default=None)


def _has_units(heading: Heading) -> bool:
    return all(name[:1] in "[(" for name in heading.names[1:])


def _heading(rows: Sequence[Row], number: int, first: int) -> Heading | None:
    """The row as a heading, if it has a name for each cell of the first row of data."""
    data = rows[first]
    given = [cell.strip() for cell in without_mark(rows[number], len(data))]
    if is_annotation(given) or sum(map(bool, given)) < 1 or len(given) < 2:
        return None
    given[0] = given[0].removeprefix("#").strip()
    given += [""] * (len(data) - len(given))
    timed = [i for i, cell in enumerate(data[:100]) if is_time_column(given[i], [cell])]
    if not timed:
        return None
    anchor = min(timed, key=lambda i: kind_of(data[i]) != "time")
    allowed = ("word", "number") if names.time_rank(given[anchor]) == 2 else ("word",)
    needed = [i for i, cell in enumerate(data) if cell.strip() and i not in (0, anchor)] or [0]
    if kind_of(given[anchor]) not in ("word", "blank") or not all(given[i] for i in needed):
        return None
    if 4 * sum(kind_of(given[i]) in allowed for i in needed) < 3 * len(needed):
        return None
    while not given[-1]:
        given.pop()
    return Heading(number, first, anchor, tuple(given))


def _is_believable(heading: Heading, before: Heading, rows: Sequence[Row]) -> bool:
    """Whether words among the data name new columns, and are not a remark or a failed reading."""
    if names.time_rank(heading.time_name) or heading.names == before.names:
        return True
    if len({*heading.names}) < len(heading.names):
        return False
    data, earlier = rows[heading.first_data_row], rows[before.first_data_row]
    return (
        bool({*map(folded, heading.names)} & {*map(folded, before.names)} - {""})
        or (len(heading.names), heading.anchor) != (len(before.names), before.anchor)
        or data[heading.anchor] == earlier[before.anchor]  # the times start again
    )
