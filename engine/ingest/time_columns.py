"""Guesses which columns hold the time."""

import numpy as np
import pyarrow as pa

from engine.core.time.clock import DAY
from engine.ingest import names
from engine.ingest.cells import spans, text
from engine.ingest.cells.numbers import Ambiguous
from engine.ingest.cells.text import Column
from engine.ingest.cells.times import Times, parse_times, whole_and_billionths
from engine.ingest.notes import listing
from engine.ingest.stamping import DOTTED_CLOCK, says_half_of_day
from engine.ingest.table import GLANCE, NotATable, Table
from engine.ingest.time_numbers import counter_remedy, is_counter, readings, says_clock

_LIKELY_EPOCHS = np.array(["2001-09-09", "2033"], dtype="M8[ns]").view(np.int64)
_OF_AN_EVENT = {"time", "m", "trade", "quote", "event", "exch", "exchange", "transact", "local"}


def guess_time(table: Table, taken: set[str | None]) -> tuple[str, ...]:
    free = [name for name in table.columns if name not in taken]
    time = _guess_among(table, free)
    following = free[free.index(time[-1]) + 1 :][:1]
    return (*time, *(name for name in following if says_half_of_day(table.columns[name])))


def _guess_among(table: Table, free: list[str]) -> tuple[str, ...]:
    likely = [name for place, name in enumerate(free) if place < 50 or names.time_rank(name)]
    found = {name: times for name in likely if (times := _times_at_a_glance(table, name))}
    meant = [name for name in found if _is_plausible(name, found[name], first=name == free[0])]
    dated = [name for name in meant if found[name].form != "clock"]
    numbered = sorted((n for n in meant if n not in dated), key=_clock_rank, reverse=True)
    if not dated and not any(name == free[0] or _clock_rank(name) > 1 for name in numbered):
        dated = [name for name, times in found.items() if _is_surely_epoch(times)]
    clocks = [
        name
        for name, times in found.items()
        if times.form == "clock" and not times.unit and not _is_a_span(table, name)
    ]
    clocks = sorted(clocks, key=names.time_rank, reverse=True)[:1]
    calendar = {names.calendar_part(name): name for name in free}
    if 0 in calendar and 1 in calendar and all(found[name].form == "period" for name in dated):
        parts = [calendar[part] for part in range(3) if part in calendar]
        return (*parts, *(clocks or _clock_parts(free)))
    if not dated:
        if last_hope := clocks or numbered or [n for n in free if names.time_rank(n) == 2]:
            return (last_hope[0],)  # reading it will say what is wrong with it
        counts = free and is_counter(table, free[0])
        raise NotATable(
            f"{table.origin} has no column of dates or times, among {listing(table.columns)}. "
            + (counter_remedy(free[0]) if counts else "Name it with --time.")
        )

    def merit(name: str) -> tuple[bool, ...]:
        written = found[name].written
        sure = found[name].form not in ("period", "serial")
        return name == "Date", sure, bool((written != written[0]).any()), names.time_rank(name) == 2

    best = max(dated, key=merit)
    if (found[best].written[found[best].valid] % DAY).any():
        return (best,)
    if clocks:
        return (best, *clocks)
    if finer := [name for name in dated if _is_within_day(found[name], found[best])]:
        return (finer[0],)
    surely = [name for name in numbered if _is_surely_clock(name, found[name])]
    if fine := [name for name in surely if found[name].unit not in ("s", "hhmmss")]:
        return (best, fine[0])
    return (best, *_numbers_that_time_the_day(table, best, [n for n in free if n != best], surely))


def _clock_rank(name: str) -> int:
    words = set(names.words(name))
    of_an_event = "time" in words and words <= _OF_AN_EVENT
    return 2 if says_clock(name) or of_an_event else names.time_rank(name)


def _is_in_order(times: Times) -> bool:
    steps = np.diff(times.written[times.valid])
    return len(steps) > 0 and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9


def _is_surely_clock(name: str, times: Times) -> bool:
    """Whether numbers that can be times of day are no measurement, such as a response time."""
    if "midnight" in names.words(name) or "timestamp" in name.lower():
        return True
    if times.unit in ("us", "ns", "hhmmss+6", "hhmmss+9"):
        return _clock_rank(name) == 2 or (_clock_rank(name) == 1 and _is_in_order(times))
    return _clock_rank(name) == 2 and (times.unit != "s" or _is_in_order(times))


def _is_a_span(table: Table, name: str) -> bool:
    """Whether a column holds durations that are not times of day.

    MySQL and pandas hold a time of day as a duration, but so they do a latency.
    """
    column = table.columns[name]
    is_span = pa.types.is_duration(column.type) or spans.are_short(column)
    return is_span and names.time_rank(name) < 2


def _numbers_that_time_the_day(
    table: Table, date: str, free: list[str], clocks: list[str]
) -> list[str]:
    """The columns of numbers that give the time within each date.

    Where each date has just one row, a column called Time or Minute is a measurement.
    """
    dates = table.columns[date].slice(0, 100_000)
    repeats = len(dates) == 1 or len(dates.unique()) < len(dates)
    for name in free:
        if names.words(name) in (("time",), ("uhrzeit",)):
            cells = text.as_text(text.spread(table.columns[name], GLANCE))
            if _are_all(cells, rf"^\s*(0+|[0-2]?\d[0-5]\d[0-5]\d)\s*$|{DOTTED_CLOCK}"):
                return [name]
            if repeats and _are_all(cells, r"^\s*([0-2]?\d([0-5]\d){1,2}|\d?[05]0*)\s*$"):
                return [name]
    return (clocks[:1] or _clock_parts(free)) if repeats else []


def _are_all(cells: Column, pattern: str) -> bool:
    return bool(text.matching(cells, pattern).sum() > 0.95 * len(cells))


def _clock_parts(free: list[str]) -> list[str]:
    """Columns called Hour, Minute or Second, and not Hours."""
    bare = [name for name in free if len(names.words(name)) == 1 and not name.endswith("s")]
    return [name for unit in ("h", "min", "s") for name in bare if names.unit_in(name) == unit]


def _is_within_day(fine: Times, dates: Times) -> bool:
    both = fine.valid & dates.valid
    after = (fine.written - dates.written)[both]
    return bool(after.any() and ((after >= 0) & (after < DAY)).mean() > 0.9)


def _times_at_a_glance(table: Table, name: str) -> Times | None:
    """A column's times, or None unless most cells are times. Any order of day and month does."""
    cells = text.spread(table.columns[name], GLANCE)
    try:
        if (counted := whole_and_billionths(cells)) is None:
            times = parse_times(cells, table.origin)
        elif found := readings(table, name, counted):
            times = found[-1]
        else:
            return None
    except Ambiguous:
        times = parse_times(cells, table.origin, "dmy")
        other = parse_times(cells, table.origin, "mdy")
        times = max(times, other, key=lambda times: times.valid.sum())
    good = times.valid.sum()
    return times if good and 2 * good >= len(cells) - cells.null_count else None


def _is_plausible(name: str, times: Times, first: bool) -> bool:
    """Whether a column that can be read as times is meant so.

    Many numbers could be times, so those need a telling name, or to come first and in order.
    """
    if times.form in ("stamp", "clock") and not times.unit:
        return times.form == "stamp"
    if names.time_rank(name) or times.form == "digits" or (times.unit and says_clock(name)):
        return True
    return first and _is_in_order(times) and not (names.is_id(name) or names.is_measure(name))


def _is_surely_epoch(times: Times) -> bool:
    """Whether numbers are epochs whatever their name: recent, and too close for measurements."""
    known = times.written[times.valid]
    recent = (known >= _LIKELY_EPOCHS[0]) & (known < _LIKELY_EPOCHS[1])
    return times.form == "epoch" and bool(recent.all() and np.ptp(known) < 366 * DAY)


def is_time(table: Table, name: str, number_share: float) -> bool:
    """Whether a column that is not the time is one all the same, and so no key or value."""
    named = names.time_rank(name) > 0 or "midnight" in names.words(name)
    could_be = number_share < 0.5 or named or name.startswith("Column")
    if not could_be or _is_a_span(table, name):
        return False
    times = _times_at_a_glance(table, name)
    if times is None or times.form in ("period", "serial"):
        return False
    if times.unit:
        return named and (times.unit not in ("s", "ms", "hhmmss") or _is_surely_clock(name, times))
    if times.form == "epoch" and named:  # and not, say, a total of nanoseconds
        return bool(np.ptp(times.written[times.valid] // DAY) < 30 * 365)
    return named or number_share < 0.5 or _is_surely_epoch(times)
