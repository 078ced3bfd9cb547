"""From a table's time columns to its rows' times, in a zone or in none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.core.time.clock import DAY, HOUR, Stamps
from engine.ingest import names
from engine.ingest.cells import dates, text
from engine.ingest.cells.day_numbers import of_day
from engine.ingest.cells.times import (
    NAT,
    Times,
    from_calendar,
    parse_times,
    scaled,
    whole_and_billionths,
)
from engine.ingest.days import on_their_day
from engine.ingest.notes import Notes
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import Table
from engine.ingest.time_numbers import (
    in_words,
    is_packed,
    number_times,
    step_of,
    times_within_dates,
)

DOTTED_CLOCK = r"^\s*([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)\s*$"  # alone, it could be a date


def table_times(
    table: Table,
    columns: Sequence[str],
    source: ReadingSettings,
    notes: Notes,
    keys: Sequence[str] = (),
) -> Times:
    """The first column's times, made finer by each further column."""
    calendar = {names.calendar_part(name): name for name in columns}
    if 0 in calendar and 1 in calendar:
        times = _from_parts(table, [calendar.get(part) for part in range(3)])
        finer = [name for name in columns if names.calendar_part(name) is None]
    else:
        first, *finer = columns
        if not finer and (counted := whole_and_billionths(table.columns[first])) is not None:
            times = number_times(table, first, counted, source)
        else:
            times = parse_times(table.columns[first], table.origin, source.date_order)
    for name in finer:
        times = _refined(times, table, name, source)
    if times.unit:
        read = f"Read {columns[-1]} as {in_words(times.unit)} (--time-unit {times.unit})."
        notes.say(read, table.origin)
    if times.form in ("clock", "elapsed") and times.valid.any():
        times = on_their_day(times, table, keys, source, notes)
    elif source.date and times.valid.any():
        notes.say("The times have dates of their own, so --date was not used.", table.origin)
    elif source.time_unit and times.form == "epoch" and 0 < times.written.max() < 366 * DAY:
        notes.say("The times count from 1970-01-01. Give another start with --date.", table.origin)
    in_utc = any(map(names.says_utc, columns)) and (times.written[times.valid] % DAY).any()
    return replace(times, offset=0) if in_utc and times.offset is None else times


def _sum(first: Ints, second: Ints | np.int64) -> Ints:
    return np.where((first == NAT) | (second == NAT), NAT, first + second)


def _from_parts(table: Table, parts: Sequence[str | None]) -> Times:
    def numbers(name: str | None) -> Ints:
        if name is None:
            return np.ones(len(table), dtype=np.int64)
        if (counted := whole_and_billionths(table.columns[name])) is not None:
            return counted[0]
        months = [dates.month_of(str(cell)) for cell in table.columns[name].to_pylist()]
        return np.array(months, dtype=np.int64)

    return Times(from_calendar(*map(numbers, parts)))


def _refined(coarse: Times, table: Table, name: str, source: ReadingSettings) -> Times:
    column = table.columns[name]
    if says_half_of_day(column):
        return _in_half_of_day(coarse, column)
    if text.is_text(column) and text.matching(text.spread(column, 50), DOTTED_CLOCK).any():
        column = pc.replace_substring_regex(column, DOTTED_CLOCK, r"\1:\2:\3")
    counted = whole_and_billionths(column)
    if counted is None or counted[0].max(initial=0) >= 10**12:
        fine = parse_times(column, table.origin, source.date_order)
        if fine.form == "clock":
            midnight = np.where(coarse.valid, coarse.written // DAY * DAY, NAT)
            offset = coarse.offset if fine.offset is None else fine.offset
            return replace(coarse, written=_sum(midnight, fine.written), offset=offset)
        if coarse.form == "clock":
            return replace(fine, written=_sum(fine.written, coarse.written), offset=coarse.offset)
        if counted is None or _agree(coarse, fine):
            return fine
    if not source.time_unit and _agree(coarse, fine := parse_times(column, table.origin)):
        return fine
    unit = source.time_unit
    only_dates = not (coarse.written[coarse.valid] % DAY).any()
    if not unit and (unit := names.unit_in(name)) and only_dates:
        unit = None if is_packed(table, name, counted) else unit
    if unit and unit.startswith("hhmm"):
        midnight = np.where(coarse.valid, coarse.written // DAY * DAY, NAT)
        return replace(coarse, written=_sum(midnight, of_day(counted, unit)))
    if unit and unit != "serial":
        return replace(coarse, written=_sum(coarse.written, scaled(*counted, step_of(unit))))
    if only_dates and (fine := times_within_dates(table, name, counted, not source.stored)).unit:
        return replace(coarse, written=_sum(coarse.written, fine.written), unit=fine.unit)
    raise InputError(
        f"{table.origin}: it is not clear what the numbers in {name} add to the time. "
        "Name their unit with --time-unit, as ns, us, ms, s, min or h, or as hhmmss."
    )


def says_half_of_day(column: text.Column) -> bool:
    """Whether a column holds the AM and PM that spaces have parted from their clock."""
    if not text.is_text(column):
        return False
    glance = text.spread(column, 50).drop_null()
    return bool(2 * text.matching(glance, r"(?i)^\s*[ap]m\s*$").sum() > len(glance))


def _in_half_of_day(times: Times, halves: text.Column) -> Times:
    hour = times.written % DAY // HOUR
    shift = np.where(text.matching(halves, "(?i)pm") & (hour < 12), 12 * HOUR, 0)
    shift -= np.where(text.matching(halves, "(?i)am") & (hour == 12), 12 * HOUR, 0)
    return replace(times, written=_sum(times.written, shift))


def _agree(coarse: Times, fine: Times) -> bool:
    """Whether `fine` is a whole stamp, rather than a count since `coarse`."""
    both = coarse.valid & fine.valid
    return bool(both.any() and np.median(np.abs(coarse.written - fine.written)[both]) < 2 * DAY)


def stamps_of(times: Times, source: ReadingSettings, timezone: str | None) -> Stamps:
    if source.data_type == "daily":
        return Stamps.DATES
    if times.offset is not None:
        return Stamps.INSTANTS
    glances = (times.written[:1000], times.written)
    if source.data_type is None and not any((time % DAY).any() for time in glances):
        return Stamps.DATES
    return Stamps.INSTANTS if timezone else Stamps.WALL


def in_utc(times: Times, frames: Ints | None, timezone: str | None, origin: str) -> Ints:
    """The times as instants.

    NAT where the zone's clocks skipped the time. `frames` is None if a frame's stamps repeat.
    """
    if isinstance(times.offset, int):
        return times.written - times.offset
    offset = np.full(len(times.written), NAT) if times.offset is None else times.offset
    time, bare = times.written - offset, offset == NAT
    if bare.any():
        if timezone is None:
            raise InputError(
                f"{origin} has times with an offset from UTC and times without. "
                "Name the zone of those without with --timezone."
            )
        owners = None if frames is None else frames[bare]
        time[bare] = localised(times.written[bare], timezone, owners)
    return time


def localised(wall: Ints, timezone: str, frames: Ints | None = None) -> Ints:
    """The instants of wall times in a zone.

    Where clocks go back, the order of the rows tells the hour's first pass from its second.
    """

    def instants(time: Ints, summer: bool | None) -> Ints:
        index = pd.DatetimeIndex(time.view("M8[ns]"))
        choice = "NaT" if summer is None else np.full(len(time), summer)
        return np.array(index.tz_localize(timezone, ambiguous=choice, nonexistent="NaT").asi8)

    time = instants(wall, None)
    rows = np.flatnonzero(time == NAT)
    if not len(rows):
        return time
    steps = np.diff(wall)
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]  # newest first
    owners = np.zeros(len(rows)) if frames is None else frames[rows]
    second = np.zeros(len(rows), dtype=bool)
    for group in pd.Series(rows).groupby([owners, wall[rows] // DAY]).indices.values():
        second[group] = _second_pass(wall[rows[group]], repeats=frames is None)
    passes = instants(wall[rows], True), instants(wall[rows], False)
    time[rows] = np.where(second, np.maximum(*passes), np.minimum(*passes))
    return time


def _second_pass(wall: Ints, repeats: bool) -> Bools:
    steps_back = np.flatnonzero(np.diff(wall) < 0)
    if len(steps_back) == 1:
        after = np.arange(len(wall)) > steps_back[0]
        if repeats or not pd.MultiIndex.from_arrays([after, wall]).has_duplicates:
            return after
    return np.zeros(len(wall), dtype=bool) if repeats else pd.Index(wall).duplicated()
