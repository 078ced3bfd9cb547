"""Which columns are the time, the key and the values: as told, or as guessed."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.errors import InputError
from engine.ingest import names
from engine.ingest.buckets import USUAL_BUCKET
from engine.ingest.cells import text
from engine.ingest.cells.numbers import number_share
from engine.ingest.cells.text import Column
from engine.ingest.fix import tags
from engine.ingest.keys import guess_key
from engine.ingest.notes import Notes, listing
from engine.ingest.settings import NO_KEY, ReadingSettings
from engine.ingest.table import GLANCE, NotATable, Table
from engine.ingest.time_columns import guess_time, is_time

WIDE_COLUMN = "Column"  # the dimension that the columns of a wide table with a key make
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

    def keys_in(self, table: Table, absent_too: bool = False) -> list[str]:
        if self.key == (NO_KEY,) and NO_KEY not in table.columns:
            return []
        return list(self.key if absent_too else map(table.require, self.key))


class OnlyEvents(NotATable):
    """A table with times and no numbers, whose rows can only be counted."""


def find_layout(
    tables: Sequence[Table], source: ReadingSettings, notes: Notes, by_name: bool = True
) -> Layout:
    """One layout for tables that have the same columns. `by_name` is `Past.guesses_anew`."""
    origins = [table.origin for table in tables]
    tables = tables[:: -(-len(tables) // _MOST_TABLES)]
    first = max(tables, key=len)

    def report(sentence: str) -> None:
        for origin in origins:
            notes.say(sentence, origin)

    if first.is_fix:
        report("Read FIX messages. Their times are in UTC, and latencies are in milliseconds.")
        return _fix_layout(first, source)
    key = tuple(Layout(key=source.key).keys_in(first))
    measured = source.transactions.columns if source.transactions else source.values
    values = tuple(dict.fromkeys(filter(None, map(first.find, measured))))
    series = first.require(source.series_column) if source.series_column else None
    is_open = by_name and not (series or source.wide or source.transactions)
    if is_open and {"_field", "_value"} <= first.columns.keys() and not source.key:
        series = "_field"  # InfluxDB's
    time = tuple(map(first.require, source.time))
    time = time or guess_time(first, {*key, series, *(() if source.transactions else values)})
    rules = source.transactions
    if rules and not rules.column and {name.lower() for name in rules.statistics} - {"count"}:
        raise InputError("Only Count can be had without a column. Name one with --values.")
    if clash := set(time) & set(key) or set(values) & set(key):
        raise InputError(f"{listing(clash)} cannot be the key and also the time or a value.")
    free = [name for name in first.columns if name not in {*time, *key, *values, series}]
    shares = {} if source.key and measured else {n: number_share(_glance(tables, n)) for n in free}
    if not source.key:
        others = {name: share for name, share in shares.items() if not is_time(first, name, share)}
        told = [*time, *filter(None, [series])]
        key = guess_key(tables, told, others, bool(source.transactions), by_name)
    left_out: dict[str, list[str]] = {}
    if not measured and not source.transactions:
        spare = {name: share for name, share in shares.items() if name not in key}
        values, left_out = _guess_values(first, spare, by_name)
    elif not measured and not source.key:
        spare = {name: share for name, share in shares.items() if name not in key}
        if numbers := [n for n, s in spare.items() if not _why_not_a_value(first, n, s, by_name)]:
            report(f"Rows are only counted. To measure {listing(numbers)}, name one with --values.")
    if not (source.key or series or source.wide or source.transactions) and len(values) == 1:
        series = next(filter(names.names_series, key), None) if len(key) > 1 else None
        key = tuple(name for name in key if name != series)
        if is_open and not series:
            series = _mixing_series(tables, left_out.get("text", []))
    guesses = {
        f"the time is {' and '.join(time)}": not source.time,
        f"the key is {listing(key)}" if key else "no column is a key": not source.key,
        f"{series} names the series": series and not source.series_column,
        f"the values are {listing(values)}": values and not measured,
    }
    if made := [guess for guess, was_made in guesses.items() if was_made]:
        report(f"Guessed that {'; '.join(made)}.")
    if reasons := [f"{listing(found)} ({why})" for why, found in left_out.items() if found]:
        report(f"Left out {'; '.join(reasons)}.")
    return Layout(
        time, key or (NO_KEY,), () if source.transactions else source.values or values, series
    )


def _fix_layout(table: Table, source: ReadingSettings) -> Layout:
    time = tuple(map(table.require, source.time)) or tags.TIME
    key = tuple(Layout(key=source.key).keys_in(table)) if source.key else tags.KEY
    return Layout(time, key or (NO_KEY,), () if source.transactions else source.values)


def _mixing_series(tables: Sequence[Table], worded: list[str]) -> str | None:
    """A column that names several series whose stamps never collide. It leaves `worded`."""
    for name in filter(names.names_series, worded):
        if len(_glance(tables, name).drop_null().unique()) > 1:
            worded.remove(name)
            return name
    return None


def _glance(tables: Sequence[Table], name: str) -> Column:
    pieces = [text.spread(table.columns[table.require(name)], GLANCE) for table in tables]
    if len({piece.type for piece in pieces}) > 1:
        pieces = [piece.cast(pa.string()) for piece in pieces]
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type)


def _guess_values(
    table: Table, shares: dict[str, float], by_name: bool
) -> tuple[tuple[str, ...], dict[str, list[str]]]:
    """The columns of numbers, and the others by the reason for leaving them out."""
    reasons: dict[str, list[str]] = {}
    for name, share in shares.items():
        if np.isnan(share):  # a sparse column, perhaps
            share = number_share(text.spread(table.columns[name].drop_null(), 100 * GLANCE))
        reasons.setdefault(_why_not_a_value(table, name, share, by_name), []).append(name)
    values = reasons.pop("", []) or ([] if "text" in reasons else reasons.pop("empty", []))
    if not values:
        raise OnlyEvents(
            f"{table.origin} has no column of numbers to watch, among {listing(table.columns)}. "
            f"If its rows are events, count them with --bucket {USUAL_BUCKET}. "
            "Otherwise name a column with --values."
        )
    return tuple(values), reasons


def _why_not_a_value(table: Table, name: str, share: float, by_name: bool) -> str:
    if np.isnan(share):
        return "empty"
    if is_time(table, name, share) or names.calendar_part(name) == 0:
        return "a time"
    if share < 0.5:
        return "text"
    if names.is_id(name) or names.key_rank(name) < names.SURE_KEY:
        return "an id"
    if by_name and names.words(name)[-1:] == ("seqnum",):
        return "an id"
    if names.is_label(name) or names.is_row_number(name):
        cells = text.as_text(table.columns[name].slice(0, GLANCE))
        if names.is_label(name):
            return (
                "a label" if text.matching(cells.drop_null(), r"^\s*[01](\.0)?\s*$").all() else ""
            )
        numbers = text.try_cast(cells.drop_null(), pa.int64())
        if numbers is not None and (len(numbers) < 2 or np.median(np.abs(np.diff(numbers))) == 1):
            return "a row number"
    return ""
