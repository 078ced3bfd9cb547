"""Which columns are the time, the key and the values: as told, or as guessed."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.clock import DAY
from engine.core.errors import InputError
from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.numbers import Ambiguous, number_share
from engine.ingest.cells.text import Column
from engine.ingest.cells.times import Times, parse_times
from engine.ingest.keys import guess_key
from engine.ingest.notes import Notes, listing
from engine.ingest.settings import NO_KEY, SourceSettings
from engine.ingest.table import NotATable, Table

_GLANCE = 400  # cells of a column that a guess looks at
_MOST_TABLES = 40  # that a guess looks at


@dataclass(frozen=True)
class Layout:
    time: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    series_column: str | None = None

    def pins(self) -> dict[str, Any]:
        """The settings that make later readings use these columns."""
        pins = {name: value for name, value in asdict(self).items() if value}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in pins.items()}

    @classmethod
    def common(cls, layouts: Sequence["Layout"]) -> "Layout":
        """What all of them agree on."""
        roles = [asdict(layout) for layout in layouts] or [{}]
        return cls(**{k: v for k, v in roles[0].items() if all(other[k] == v for other in roles)})

    def keys_in(self, table: Table) -> list[str]:
        if self.key == (NO_KEY,) and NO_KEY not in table.columns:
            return []
        return [table.require(name) for name in self.key]


def find_layout(tables: Sequence[Table], source: SourceSettings, notes: Notes) -> Layout:
    """One layout for tables that have the same columns."""
    origins = [table.origin for table in tables]
    tables = tables[:: -(-len(tables) // _MOST_TABLES)]
    first = max(tables, key=len)

    def report(sentence: str) -> None:
        for origin in origins:
            notes.say(sentence, origin)

    key = tuple(Layout(key=source.key).keys_in(first))
    measured = source.transactions.columns if source.transactions else source.values
    values = tuple(dict.fromkeys(filter(None, map(first.find, measured))))
    series = first.require(source.series_column) if source.series_column else None
    time = tuple(map(first.require, source.time))
    time = time or guess_time(first, {*key, series, *(() if source.transactions else values)})
    if clash := set(time) & set(key) or set(values) & set(key):
        raise InputError(f"{listing(clash)} cannot be the key and also the time or a value.")
    free = [name for name in first.columns if name not in {*time, *key, *values, series}]
    shares = {} if source.key and measured else {n: number_share(_glance(tables, n)) for n in free}
    if not source.key:
        others = {name: share for name, share in shares.items() if not _is_time(first, name, share)}
        key = guess_key(tables, [*time, *filter(None, [series])], others, bool(source.transactions))
    left_out: dict[str, list[str]] = {}
    if not measured and not source.transactions:
        values, left_out = _guess_values(first, {n: s for n, s in shares.items() if n not in key})
    if not (source.key or series or source.wide or source.transactions) and len(values) == 1:
        series = next(filter(names.names_series, key), None) if len(key) > 1 else None
        key = tuple(name for name in key if name != series)
    guesses = {
        f"the time is {' and '.join(time)}": not source.time,
        f"the key is {listing(key)}" if key else "no column is a key": not source.key,
        f"{series} names the series": series and not source.series_column,
        f"the values are {listing(values)}": values and not measured,
    }
    if made := [guess for guess, was_made in guesses.items() if was_made]:
        report(f"Guessed that {'; '.join(made)}.")
    if left_out:
        reasons = "; ".join(f"{listing(found)} ({why})" for why, found in left_out.items())
        report(f"Left out {reasons}.")
    return Layout(
        time, key or (NO_KEY,), () if source.transactions else source.values or values, series
    )


def guess_time(table: Table, taken: set[str | None]) -> tuple[str, ...]:
    free = [name for name in table.columns if name not in taken]
    likely = [n for i, n in enumerate(free) if i < 50 or names.time_rank(n)]
    seen = {name: _times_at_a_glance(table, name) for name in likely}
    found = {name: times for name, times in seen.items() if times is not None}
    calendar = {names.calendar_part(name): name for name in free}
    dated = [n for n, times in found.items() if _is_plausible(n, times, first=n == free[0])]
    clocks = [name for name, times in found.items() if times.form == "clock"]
    hours = [n for unit in ("h", "min", "s") for n in free if _is_just_unit(n, unit)]
    if 0 in calendar and 1 in calendar and all(found[name].form == "period" for name in dated):
        return (*(calendar[part] for part in range(3) if part in calendar), *(clocks[:1] or hours))
    if not dated:
        if clocks:
            return (clocks[0],)
        if named := [name for name in free if names.time_rank(name) == 2]:
            return (named[0],)  # reading it will say what is wrong with it
        raise NotATable(
            f"{table.origin} has no column of dates or times, among {listing(table.columns)}. "
            "Name it with --time."
        )

    def merit(name: str) -> tuple[bool, ...]:
        written = found[name].written
        sure = found[name].form not in ("period", "serial")
        return name == "Date", sure, bool((written != written[0]).any()), names.time_rank(name) == 2

    best = max(dated, key=merit)
    if (found[best].written[found[best].valid] % DAY).any():
        return (best,)
    finer = [n for n in dated if _is_within_day(found[n], found[best])]
    digits = [n for n in free if names.words(n) in (("time",), ("uhrzeit",)) and n not in dated]
    digits = [name for name in digits if _holds_clock_digits(table.columns[name])]
    clocks.sort(key=names.time_rank, reverse=True)
    if finer and not clocks:
        return (finer[0],)
    return (best, *(clocks[:1] or digits[:1] or hours))


def _is_just_unit(name: str, unit: str) -> bool:
    return len(names.words(name)) == 1 and names.unit_in(name) == unit and not name.endswith("s")


def _holds_clock_digits(column: Column) -> bool:
    cells = text.as_text(text.spread(column, _GLANCE))
    clocklike = text.matching(cells, r"^\s*([01]?\d|2[0-3])([0-5]\d){1,2}\s*$|^\s*\d?[05]0*\s*$")
    return bool(clocklike.mean() > 0.95)


def _is_within_day(fine: Times, dates: Times) -> bool:
    both = fine.valid & dates.valid
    after = (fine.written - dates.written)[both]
    return bool(after.any() and ((after >= 0) & (after < DAY)).mean() > 0.9)


def _glance(tables: Sequence[Table], name: str) -> Column:
    pieces = [text.spread(table.columns[table.require(name)], _GLANCE) for table in tables]
    if len({piece.type for piece in pieces}) > 1:
        pieces = [piece.cast(pa.string()) for piece in pieces]
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type)


def _times_at_a_glance(table: Table, name: str) -> Times | None:
    """None unless most cells are times. Here any order of day and month will do."""
    cells = text.spread(table.columns[name], _GLANCE)
    try:
        times = parse_times(cells, table.origin)
    except Ambiguous:
        times = parse_times(cells, table.origin, "dmy")
        other = parse_times(cells, table.origin, "mdy")
        times = max(times, other, key=lambda times: times.valid.sum())
    good = times.valid.sum()
    return times if good and 2 * good >= len(cells) - cells.null_count else None


def _is_plausible(name: str, times: Times, first: bool) -> bool:
    """Many numbers could be times, so those need a telling name, or to come first and in order."""
    if times.form in ("stamp", "clock"):
        return times.form == "stamp"
    if names.time_rank(name) or times.form == "digits":
        return True
    steps = np.diff(times.written[times.valid])
    in_order = len(steps) > 0 and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9
    return first and in_order and not (names.is_id(name) or names.is_measure(name))


def _is_time(table: Table, name: str, number_share: float) -> bool:
    if number_share >= 0.5 and not names.time_rank(name):
        return False
    times = _times_at_a_glance(table, name)
    if times is not None and times.form == "epoch":  # and not, say, a total of nanoseconds
        return bool(np.ptp(times.written[times.valid] // DAY) < 30 * 365)
    return times is not None and times.form not in ("period", "serial")


def _guess_values(
    table: Table, shares: dict[str, float]
) -> tuple[tuple[str, ...], dict[str, list[str]]]:
    """The columns of numbers, and the others by the reason for leaving them out."""
    reasons: dict[str, list[str]] = {}
    for name, share in shares.items():
        if np.isnan(share):  # a sparse column, perhaps
            share = number_share(text.spread(table.columns[name].drop_null(), 100 * _GLANCE))
        reasons.setdefault(_why_not_a_value(table, name, share), []).append(name)
    values = reasons.pop("", []) or reasons.pop("empty", [])
    if not values:
        raise NotATable(
            f"{table.origin} has no column of numbers to watch, among {listing(table.columns)}. "
            "Name one with --values."
        )
    return tuple(values), reasons


def _why_not_a_value(table: Table, name: str, share: float) -> str:
    if np.isnan(share):
        return "empty"
    if _is_time(table, name, share) or names.calendar_part(name) == 0:
        return "a time"
    if share < 0.5:
        return "text"
    if names.is_id(name) or names.key_rank(name) < names.SURE_KEY:
        return "an id"
    if names.is_label(name) or names.is_row_number(name):
        cells = text.as_text(table.columns[name].slice(0, _GLANCE))
        if names.is_label(name):
            return (
                "a label" if text.matching(cells.drop_null(), r"^\s*[01](\.0)?\s*$").all() else ""
            )
        numbers = text.try_cast(cells.drop_null(), pa.int64())
        if numbers is not None and (len(numbers) < 2 or np.median(np.abs(np.diff(numbers))) == 1):
            return "a row number"
    return ""
