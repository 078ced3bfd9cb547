"""Finds the column names and the first data row, among titles, units and remarks."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from engine.core.errors import InputError
from engine.ingest import names
from engine.ingest.cells import dates
from engine.ingest.cells.text import MISSING_WORDS, key_text
from engine.ingest.cells.times import RESPELLINGS, STAMP
from engine.ingest.table import NotATable, check_width

Row = Sequence[str]
Kind = Literal["blank", "time", "epoch", "number", "word"]

_NUMBER = re.compile(r"[-+−(]?(?:[A-Z]{0,2}[$€£¥₹] ?)?-?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?\D{0,5}")
_EPOCH = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.\d+)?(?:e0)?")
_STAMP = re.compile(STAMP)
_RESPELLINGS = [(re.compile(odd), usual) for odd, usual in RESPELLINGS]
_UNIT = re.compile(r"\[.*\]|\(.*\)")


@dataclass(frozen=True)
class Header:
    """A table's column names, and where its data starts.

    Rows are counted from 0, among those that were looked at.
    """

    names: list[str]  # one for each cell of a data row; "" where there is none
    row: int | None
    first_data_row: int
    groups: list[str] | None = None  # from a second header row, where the names repeat
    remarks: tuple[Row, ...] = ()  # the other rows above the data


@lru_cache(maxsize=20_000)
def kind_of(cell: str) -> Kind:
    cell = unicodedata.normalize("NFKC", cell).strip(" \t'\0")
    if cell.lower() in MISSING_WORDS:
        return "blank"
    if len(cell) > 70:
        return "word"
    if _EPOCH.fullmatch(cell) or (cell.isdecimal() and dates.readings(cell[:8])):
        return "epoch"
    if not cell.replace(".", "", 1).isdecimal():
        for odd, usual in _RESPELLINGS if cell[:1].isdecimal() else ():
            cell = odd.sub(usual, cell)
        stamp = _STAMP.match(cell)
        day = (stamp["date"] or "") + (stamp["year"] or "") if stamp else cell
        if not day or dates.readings(day):
            return "time"
    return "number" if _NUMBER.fullmatch(cell) else "word"


def usual_kind(cells: Sequence[str]) -> Kind:
    kinds = Counter(kind for kind in map(kind_of, cells) if kind != "blank")
    return max(kinds, key=kinds.__getitem__, default="blank")


def is_time_column(name: str, cells: Sequence[str]) -> bool:
    """Whether these cells are times. Numbers need a name that says so."""
    kind = usual_kind(cells)
    if kind == "epoch":
        return names.time_rank(name) > 0 or name in ("", "t", "x", "index", "Column1")
    return kind == "time" or (kind == "number" and names.time_rank(name) == 2)


def is_clock(cell: str) -> bool:
    return bool(re.match(r"\s*\d\d?:\d\d", cell))


def is_annotation(row: Row) -> bool:
    """Whether it is one of the rows that InfluxDB writes above the names."""
    return bool(row) and row[0].split(" ")[0] in ("#datatype", "#group", "#default", "#constant")


def find_header(rows: Sequence[Row], origin: str, told: int | None) -> Header:
    """The header among a file's first rows.

    `told` is the row of the names, or -1 for none, if the user said.
    """
    check_width(origin, max(map(len, rows), default=0))
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    if told is not None:
        below = [len(row) for row in rows[told + 1 :] if row]
        width = max(len(rows[told]) if told >= 0 else 0, usual_width(below))
        given = _padded(rows[told] if told >= 0 else [], width)
        return Header(given, told if told >= 0 else None, told + 1)
    if (across := _row_of_dates(rows, kinds)) is not None:
        return Header(_padded(rows[across], len(rows[across])), across, across + 1)
    anchor, first = _first_data_row(kinds)
    if first is None:
        return _header_only(rows, kinds, origin)
    body = [row for row in rows[first:] if any(row)]
    filled = {i for row in body for i, cell in enumerate(row) if cell.strip()} - {anchor}
    width = usual_width([len(row) for row in body])
    best = _row_of_names(rows[:first], kinds, anchor, {i for i in filled if i < width})
    if best is None:
        return Header([""] * width, None, first)
    return header_at(rows, best, first, anchor, origin)


def header_at(rows: Sequence[Row], best: int, first: int, anchor: int, origin: str) -> Header:
    """The header with its names in the row `best`, above data that starts in the row `first`."""
    body = [row for row in rows[first:] if any(row)]
    width = usual_width([len(row) for row in body])
    found = without_mark(rows[best], width)
    if (
        len(found) == width - 1
        and any("".join(row[width - 1 : width]).strip() for row in body)
        and 0 < anchor < width - 1
        and names.time_rank(found[anchor - 1])
    ):
        found.insert(0, "")  # R names no column for its row names
    if sum(any(map(str.strip, row[len(found) :])) for row in body) > len(body) / 2:
        raise InputError(
            f"{origin} names {len(found)} columns, but its rows have {width} cells. Put quotes "
            "around numbers with commas, or say where the names are with --header-line."
        )
    found = _padded(found, max(width, len(found)))
    found[0] = found[0].removeprefix("#").strip() or found[0]
    if not names.time_rank(found[anchor]):
        lower = (
            key_text(row[anchor])
            for row in rows[best + 1 : first]
            if not any(row[anchor + 1 :]) and row[anchor:]
        )
        found[anchor] = next((name for name in lower if names.time_rank(name) == 2), found[anchor])
    return _with_groups(Header(found, best, first), rows, anchor)


def without_mark(row: Row, width: int) -> list[str]:
    """The names, less a `#` before them that spaces have made a cell of its own."""
    return list(row[1:] if len(row) == width + 1 and row[0] == "#" else row)


def usual_width(widths: Sequence[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width] * width, width), default=0)


def _padded(row: Row, width: int) -> list[str]:
    return [key_text(cell) for cell in row[:width]] + [""] * (width - len(row))


def _row_of_dates(rows: Sequence[Row], kinds: Sequence[list[Kind]]) -> int | None:
    """The header of a table in which time runs from left to right."""
    for number, row in enumerate(rows[:20]):
        if sum(map(is_date_name, row)) >= max(3, len(row) / 2) and not is_date_name(row[0]):
            below = [kind for lower in kinds[number + 1 :] for kind in lower]
            dated = below.count("time") >= (len(kinds) - number - 1) / 2
            return (
                number
                if "number" in below
                and not dated
                and "number" not in kinds[number][:1]
                and _ascends(row)
                else None
            )
    return None


def _ascends(row: Row) -> bool:
    years = [int(cell) for cell in row if cell.strip().isdecimal()]
    return len({b - a for a, b in pairwise(years)}) <= 1


def is_date_name(cell: str) -> bool:
    return kind_of(cell) == "time" or bool(re.fullmatch(r"(19|20)\d\d", cell.strip()))


def _first_data_row(kinds: Sequence[list[Kind]]) -> tuple[int, int | None]:
    """The column that best marks data rows, and the first of those."""
    counts = Counter((kind, i) for row in kinds for i, kind in enumerate(row))
    typed = {place: count for place, count in counts.items() if place[0] not in ("blank", "word")}
    if not typed:
        return 0, None
    often = [place for place, count in typed.items() if 2 * count >= max(typed.values())]
    kind, anchor = min(often, key=lambda p: (["time", "epoch", "number"].index(p[0]), p[1]))
    marked = [row[anchor : anchor + 1] == [kind] for row in kinds]
    width = usual_width([len(row) for row, mark in zip(kinds, marked, strict=True) if mark])
    numeric = {i for k, i in often if k != "time" and i != anchor}

    def is_data(row: list[Kind]) -> bool:
        cells = [row[i] for i in numeric if i < len(row)]
        numbers = cells.count("number") + cells.count("epoch")
        return 2 * len(row) > width and numbers >= max(cells.count("word"), bool(numeric))

    first = next((i for i, row in enumerate(kinds) if marked[i] and is_data(row)), None)
    first = marked.index(True) if first is None else first
    while earlier := [i for i in range(first) if set(kinds[i]) - {"blank"}][-1:]:
        if not marked[earlier[0]] or 2 * len(kinds[earlier[0]]) <= width:
            break
        first = earlier[0]  # a row whose numbers are all missing
    return anchor, first


def _row_of_names(
    rows: Sequence[Row], kinds: Sequence[list[Kind]], anchor: int, filled: set[int]
) -> int | None:
    def named(number: int) -> list[str]:
        row, cell = rows[number], "".join(rows[number][anchor : anchor + 1])
        if is_annotation(row):
            return []
        numbered = names.time_rank(cell) == 2 or not cell.strip()  # then 0 or 10 may be a name
        return [
            row[i].strip()
            for i in filled
            if i < len(row) and row[i].strip() and kinds[number][i] != "time"
            if kinds[number][i] in ("word", "blank") or numbered
        ]

    def merit(number: int) -> tuple[int, ...]:
        cell, found = "".join(rows[number][anchor : anchor + 1]).strip(), named(number)
        timely = names.time_rank(cell)
        plain = [name for name in found if not _UNIT.fullmatch(name)]
        near = all(any(row) for row in rows[number:])
        return (
            timely == 2 and len(found) == len(filled),
            names.key_rank(cell) >= names.SURE_KEY and not cell.endswith(":"),
            len(set(plain)),
            timely,
            near,
            bool(cell),
            -number if timely or not cell else number,  # units come below names, titles above
        )

    enough = [i for i in range(len(rows)) if any(rows[i]) and 2 * len(named(i)) >= len(filled)]
    return max(enough, key=merit, default=None)


def _with_groups(header: Header, rows: Sequence[Row], anchor: int) -> Header:
    """The header with each column's group.

    Where names repeat, as Close does for each ticker, a row beside them tells them apart.
    """
    assert header.row is not None
    width = len(header.names)
    columns = [i for i in range(width) if i != anchor and header.names[i]]
    if len({header.names[i] for i in columns}) == len(columns):
        return header
    if header.names[anchor] in (header.names[i] for i in columns):
        return header  # tables side by side
    for other in (header.row + 1, header.row - 1):
        if not 0 <= other < header.first_data_row:
            continue
        groups = _padded(rows[other], width)
        for i in range(anchor + 2, width):
            groups[i] = groups[i] or groups[i - 1]  # merged cells
        if len({(groups[i], header.names[i]) for i in columns}) < len(columns):
            continue
        series, groups[anchor] = list(header.names), ""
        if any(map(names.is_measure, groups)) and not any(
            names.is_measure(series[i]) for i in columns
        ):
            for i in columns:
                series[i], groups[i] = groups[i], series[i]
        return Header(series, header.row, header.first_data_row, groups)
    return header


def _header_only(rows: Sequence[Row], kinds: Sequence[list[Kind]], origin: str) -> Header:
    """The header of a table that has no data.

    With no time or number in sight, the widest row is taken for the names.
    """
    if not any(len(row) > 1 for row in rows):
        raise NotATable(
            f"{origin} holds no table. It needs a column of times and a column of numbers."
        )
    best = max(range(len(rows)), key=lambda number: kinds[number].count("word"))
    return Header(_padded(rows[best], len(rows[best])), best, best + 1)
