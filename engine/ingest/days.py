"""Gives times of day their day: the one that was set, or that the file states."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.core.time.clock import DAY, HOUR, Clock, Stamps
from engine.ingest.cells import dates, text
from engine.ingest.cells.numbers import Ambiguous
from engine.ingest.cells.times import NAT, Times
from engine.ingest.notes import Notes, listing
from engine.ingest.settings import DateOrder, ReadingSettings
from engine.ingest.table import Table

_FOOTER_ROWS = 5
_OF_THE_EXPORT = re.compile(r"(?i)\b(generat|creat|export|print|download|extract|erstellt|run\b)")
_SEPARATE_FOLDERS = re.compile(r"(\d{4})/(?:month=)?(\d\d)/(?:day=)?(\d\d)$")
_LONGEST_PAUSE = 6 * HOUR  # around midnight, in a file of several days


def on_their_day(
    times: Times, table: Table, keys: Sequence[str], source: ReadingSettings, notes: Notes
) -> Times:
    """Times that count from midnight, or from a start, as stamps."""
    footer, time, order = _footer(table, times), times.written, times.order
    if source.date:
        start = Clock(Stamps.WALL).parse(source.date)
        if start % DAY and times.form == "clock":
            raise InputError(
                f"{table.origin} has times of day already. Give --date a day alone, "
                "or name what its numbers count with --time-unit."
            )
    elif _keeps_the_names_day(table, source):
        day = dates.day_in_name(table.frame)
        taken = "1970-01-01" if day is None else "the one in the file's name"
        notes.say(f"The times have no date, so it is taken to be {taken}.", table.origin)
        return replace(times, written=_after((day or 0) * DAY, time), day=_shown(day or 0))
    else:
        day, order = _stated_day(table, list(footer.values()), source.date_order, notes, times)
        start = day * DAY
    if (passed := _midnights_passed(times, table, keys)) is not None:
        notes.say("The times run past midnight, into the next day.", table.origin)
        time = _after(passed * DAY, time)
    day_used = source.date or _shown(start // DAY)
    return replace(times, written=_after(start, time), order=order, day=day_used, footer=(*footer,))


def _keeps_the_names_day(table: Table, source: ReadingSettings) -> bool:
    """Whether the observable was stored when only the name gave a day, or else 1970 did."""
    if not source.trusts_titles and dates.day_in_name(table.frame) is not None:
        return True
    return source.stored is not None and 0 <= source.stored[0] < 366 * DAY


def _after(start: Ints | int, time: Ints) -> Ints:
    total = time + start
    overflows = (total < start) != (time < 0)
    return np.where((time == NAT) | overflows, NAT, total)


def _shown(day: int) -> str:
    return str(np.datetime64(day, "D"))


def days_stated(table: Table) -> set[int]:
    """Every day that a table's title, footer, name or folder may mean."""
    texts = [*table.remarks, *_wordy_last_rows(table).values(), table.frame, _folder(table)]
    return {day for line in texts for found in dates.dates_in(line) for day in found.values()}


def _folder(table: Table) -> str:
    folder = PurePath(table.origin).parent
    nested = _SEPARATE_FOLDERS.search(folder.as_posix())
    return "-".join(nested.groups()) if nested else folder.name


def _wordy_last_rows(table: Table) -> dict[int, str]:
    """The rows at the end that start with a word where those before them start with a digit."""
    start = max(len(table) - _FOOTER_ROWS - 1, 0)
    tails = [
        column[start:].to_pylist() for column in table.columns.values() if text.is_text(column)
    ]
    found: dict[int, str] = {}
    for row, cells in reversed(list(enumerate(zip(*tails, strict=True), start))):
        line = " ".join(filter(None, cells)).strip()
        if line[:1].isdecimal():
            return found
        found[row] = line
    return {}


def _footer(table: Table, times: Times) -> dict[int, str]:
    """The last rows that have a date in place of a time, such as END|20240305|3."""
    rows = _wordy_last_rows(table).items()
    return {row: line for row, line in rows if times.written[row] == NAT and dates.dates_in(line)}


def _stated_day(
    table: Table, footer: list[str], order: DateOrder | None, notes: Notes, times: Times
) -> tuple[int, DateOrder | None]:
    """The day, and the order of day and month if it showed one."""
    remarks = [*table.remarks, *footer]
    own = [line for line in remarks if not _OF_THE_EXPORT.search(line)]
    places = {
        "the title or footer": [found for line in own for found in dates.dates_in(line)],
        "the file's name": dates.dates_in(table.frame)[:1],  # a range starts on its first day
        "the folder's name": dates.dates_in(_folder(table))[:1],
        "the line that says when the file was made": [
            found for line in remarks if line not in own for found in dates.dates_in(line)
        ],
    }
    stated = {place: days for place, found in places.items() if (days := _days(found, order))}
    if not stated:
        read_as = f" (with --time-unit {times.unit})" if times.unit else ""
        otherwise = ", or --time-unit serial for spreadsheet dates" if times.unit == "s" else ""
        raise InputError(
            f"{table.origin} has times of day{read_as}, but no date in its title or its name. "
            f"Give the day, as in --date 2024-03-05{otherwise}."
        )
    (place, days), *others = stated.items()
    for other_place, other in others:
        if len(days) > 1 and (len(days & other) == 1 or len(other) == 1):
            place, days = (place, days & other) if days & other else (other_place, other)
    if len(days) > 1:
        choices = listing(map(_shown, sorted(days)), 4)
        if any(len(_days([found], order)) > 1 for found in places[place]):
            raise Ambiguous(
                f"{table.origin}: the date in {place} may be {choices}. Say whether the day or "
                "the month is first with --date-order dmy or --date-order mdy, or give --date."
            )
        raise InputError(f"{table.origin} has the dates {choices} in {place}. Choose with --date.")
    (day,) = days
    notes.say(f"The times have no date, so it is taken to be the one in {place}.", table.origin)
    for other_place, other in list(stated.items())[:2]:
        if day not in other and "made" not in other_place:
            notes.say(
                f"The day is {_shown(day)}, though {other_place} says {_shown(min(other))}. "
                "Choose another with --date.",
                table.origin,
            )
    orders = {way for found in places[place] for way in found if found[way] == day} - {"ymd"}
    return day, orders.pop() if len(orders) == 1 else None


def _days(found: Sequence[dates.Readings], order: DateOrder | None) -> set[int]:
    """A short year comes last, unless the order says otherwise."""
    days: set[int] = set()
    for readings in found:
        usual = {day for way, day in readings.items() if way != "ymd"}
        days |= {readings[order]} if order in readings else usual or set(readings.values())
    return days


def _midnights_passed(times: Times, table: Table, keys: Sequence[str]) -> Ints | None:
    """For each row, how often the clock has gone round. None if never, or not in order."""
    rows = np.flatnonzero(times.valid)
    clock = times.written[rows]
    if len(clock) < 2 or np.ptp(clock) <= DAY // 2 or clock.max() > DAY:
        return None
    steps = np.diff(clock)
    if np.sign(steps[np.abs(steps) < DAY // 2]).sum() < 0:  # newest first
        rows, clock, steps = rows[::-1], clock[::-1], -steps[::-1]
    if not (steps < -DAY // 2).any():
        return None
    starts = _group_starts([table.columns[key] for key in keys], rows)
    steps[starts[1:]] = 0
    turns = (steps < -DAY // 2).astype(np.int64)
    if not turns.any() or ((steps < -HOUR) & (turns == 0)).any():
        return None
    after = np.flatnonzero(turns) + 1
    is_one_night = len(after) <= starts.sum() and clock[after[-1] :].max() < clock[0]
    if not is_one_night and (steps[after - 1] + DAY > _LONGEST_PAUSE).any():
        return None
    late = steps > DAY - HOUR // 60  # a row of 23:59:59 that was logged just after midnight
    late[: after[0]] = False
    passed = np.r_[0, np.cumsum(turns - late)]
    passed -= passed[starts][np.cumsum(starts) - 1]
    by_row = np.zeros(len(times.written), dtype=np.int64)
    by_row[rows] = np.maximum(passed, 0)
    return by_row


def _group_starts(keys: Sequence[pa.ChunkedArray], rows: Ints) -> Bools:
    """In a file that is sorted by a key and then by time, the clock starts anew with each."""
    starts = np.arange(len(rows)) == 0
    for key in keys:
        codes = text.distinct(key)[1][rows]
        changes = np.r_[True, codes[1:] != codes[:-1]]
        if changes.sum() == np.count_nonzero(np.bincount(codes)) < len(rows):
            starts |= changes
    return starts
