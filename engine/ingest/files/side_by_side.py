"""Tables that stand side by side, each with its own column of dates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.text import Column
from engine.ingest.files.headers import Header, is_time_column, kind_of, usual_kind
from engine.ingest.files.titles import subjects
from engine.ingest.files.union import first_cells, repeated, united, with_key
from engine.ingest.notes import Notes
from engine.ingest.table import Table, folded, named_columns

_NUMBERING = re.compile(r"[._ ]?\d+$")


def spans_of(header: Header, cells: Sequence[Column]) -> list[range]:
    """The columns of each table.

    A second time in a row, such as a fill's, does not start a table. One does that is named as
    the first is, stands after an empty column, or is followed by the same names.
    """
    width, given = len(cells), header.names
    if sum(map(_could_be_timed, given, cells)) < 2:
        return [range(width)]
    samples = [first_cells(column) for column in cells]
    timed = [i for i in range(width) if _is_timed(given[i], samples[i])]
    numeric = {i for i in range(width) if usual_kind(samples[i]) in ("number", "epoch")} - {*timed}
    empty = {i for i in range(width) if not given[i] and not samples[i]}
    plain = ["time" if i in timed else _NUMBERING.sub("", name) for i, name in enumerate(given)]
    starts, times = [min({*range(width)} - empty, default=0)], timed[:1]
    for time in timed[1:]:
        first, last = times[0], times[-1]
        lead = plain[starts[0] : first]  # such as a ticker before each date
        start = time - len(lead)
        if start <= last or plain[start:time] != lead:
            start = time
        gaps = [i for i in range(last, time) if i in empty]
        before = range(starts[-1], gaps[0] if gaps else start)
        start = gaps[-1] + 1 if gaps else start
        own = range(start, min(width, max(time + 2, start + len(before))))
        same_time = header.row is not None and re.sub(r"\.\d+$", "", given[time]) == given[first]
        same_values = (
            all(plain[i] for i in before)
            and [plain[i] for i in before] == plain[start : start + len(before)]
        )
        is_other_time = names.time_rank(given[time]) and (
            _NUMBERING.sub("", given[time]) != _NUMBERING.sub("", given[first])
        )
        has_values = numeric.intersection(before) and numeric.intersection(own)
        if has_values and (gaps or same_time or (same_values and not is_other_time)):
            starts.append(start)
            times.append(time)
    return [range(start, end) for start, end in pairwise([0, *starts[1:], width])]


def _could_be_timed(name: str, column: Column) -> bool:
    """From one cell, which spares a wide table the closer look."""
    first = column[0].as_py() if len(column) else None
    return first is None or kind_of(first) != "number" or _is_timed(name, [first])


def _is_timed(name: str, cells: Sequence[str]) -> bool:
    """Among numbers, only those named as dates: a column called Time may be a latency."""
    if usual_kind(cells) == "number":
        return folded(name) in ("date", "dates", "datum", "year", "timestamp")
    return is_time_column(name, cells)


def side_by_side(
    header: Header, cells: Sequence[Column], blank: Table, notes: Notes
) -> Table | None:
    """The tables as one, or None if there is only one. Their titles name the frames."""
    spans = spans_of(header, cells)
    if len(spans) < 2:
        return None
    notes.say(f"Read {len(spans):,} tables that stand side by side.", blank.origin)
    used = [[i for i in span if cells[i].null_count < len(cells[i])] for span in spans]
    times = [
        next(i for i in span if _is_timed(header.names[i], first_cells(cells[i]))) for span in used
    ]
    own = [{header.names[i] for i in span if i != t} for span, t in zip(used, times, strict=True)]
    is_alike = len(set().union(*own)) < sum(map(len, own))
    titles = _titles(header, spans, times) if is_alike else []
    tables = []
    every = _names(header, used, cells, bool(titles))
    for number, (span, given) in enumerate(zip(used, every, strict=True)):
        columns = named_columns(given, [cells[i] for i in span])
        filled = np.logical_or.reduce([text.flags(cells[i].is_valid()) for i in span])
        table = replace(blank, columns=columns).take(np.flatnonzero(filled))
        tables.append(with_key(table, repeated(titles[number], len(table))) if titles else table)
    return united(tables, notes)


def _titles(header: Header, spans: Sequence[range], times: Sequence[int]) -> list[str]:
    """A different title for each table, from above it or in the place of its date's name."""
    above = []
    for span, time in zip(spans, times, strict=True):
        # A table with no rows may follow, as for a ticker that the terminal did not know.
        later = (i for i in span if i > time and header.names[i] == header.names[time] != "")
        end = next(later, span.stop)
        above.append([row[span.start : end] for row in header.remarks])
    in_place = [header.names[i] for i in times if not names.time_rank(header.names[i])]
    return next((t for t in (subjects(above), in_place) if all(t) and len({*t}) == len(spans)), [])


def _names(
    header: Header, spans: Sequence[Sequence[int]], cells: Sequence[Column], titled: bool
) -> list[list[str]]:
    """Each table's names. Where nothing tells the tables apart, their series get numbers."""
    firsts = [first_cells(column) for column in cells]
    worded = [next((i for i in span if usual_kind(firsts[i]) == "word"), None) for span in spans]
    keys = {firsts[i][0] for i in worded if i is not None}
    is_apart = titled or len(keys) == len(spans)
    taken: set[str] = set()
    every = []
    for span in spans:
        own = []
        for place, i in enumerate(span):
            name = header.names[i] or f"Column{place + 1 if is_apart else i + 1}"
            is_value = usual_kind(firsts[i]) != "word" and not _is_timed(name, firsts[i])
            own.append(f"{name}_{i + 1}" if is_value and name in taken and not is_apart else name)
        taken.update(own)
        every.append(own)
    return every
