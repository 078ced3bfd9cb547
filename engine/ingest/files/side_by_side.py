"""Tables that stand side by side, each with its own column of dates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.text import Column
from engine.ingest.files.headers import Header, is_time_column, usual_kind
from engine.ingest.files.titles import subjects
from engine.ingest.files.union import first_cells, repeated, united, with_key
from engine.ingest.notes import Notes
from engine.ingest.table import Table, folded, named_columns


def spans_of(header: Header, cells: Sequence[Column]) -> list[range]:
    """The columns of each table.

    A second time in a row, such as a fill's, does not start a table. One does that is named as
    the first is, stands after an empty column, or is followed by the same names.
    """
    width, given = len(cells), header.names
    samples = [first_cells(column) for column in cells]
    timed = [i for i in range(width) if _is_timed(given[i], samples[i])]
    numeric = {i for i in range(width) if usual_kind(samples[i]) in ("number", "epoch")} - {*timed}
    empty = {i for i in range(width) if not given[i] and not samples[i]}
    plain = [re.sub(r"[._ ]?\d+$", "", name).casefold() for name in given]
    starts, times = [0], timed[:1]
    for time in timed[1:]:
        first, last = times[0], times[-1]
        lead = [i for i in range(first) if i not in empty]  # such as a ticker before each date
        start = time - len(lead)
        if not lead or start <= last or plain[start:time] != [plain[i] for i in lead]:
            start = time
        gaps = [i for i in range(last, time) if i in empty]
        start = gaps[-1] + 1 if gaps else start
        following = plain[time + 1 : time + 1 + (gaps[0] if gaps else start) - last - 1]
        same_time = header.row is not None and re.sub(r"\.\d+$", "", given[time]) == given[first]
        same_values = all(following) and following == plain[last + 1 : last + 1 + len(following)]
        named_alike = plain[time] == plain[first] or not names.time_rank(given[time])
        has_values = any(i in numeric for i in range(last, start))
        is_followed = any(i in numeric for i in range(time, min(width, time + 2 + start - last)))
        if has_values and is_followed and (gaps or same_time or (same_values and named_alike)):
            starts.append(start)
            times.append(time)
    return [range(start, end) for start, end in pairwise([*starts, width])]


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
    own = [[header.names[i] for i in span if i not in {*times}] for span in used]
    is_alike = len({name for given in own for name in given}) < sum(len({*n}) for n in own)
    titles = _titles(header, spans, times) if is_alike else []
    tables = []
    for number, (span, given) in enumerate(
        zip(used, _names(header, used, cells, bool(titles)), strict=True)
    ):
        columns = named_columns(given, [cells[i] for i in span])
        filled = np.logical_or.reduce([text.flags(cells[i].is_valid()) for i in span])
        table = replace(blank, columns=columns).take(np.flatnonzero(filled))
        tables.append(with_key(table, repeated(titles[number], len(table))) if titles else table)
    return united(tables, notes)


def _titles(header: Header, spans: Sequence[range], times: Sequence[int]) -> list[str]:
    """A different title for each table, from above it or in the place of its date's name."""
    above = subjects([[row[span.start : span.stop] for row in header.remarks] for span in spans])
    in_place = [header.names[i] for i in times if not names.time_rank(header.names[i])]
    return next((t for t in (above, in_place) if all(t) and len({*t}) == len(spans)), [])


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
