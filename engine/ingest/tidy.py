"""From a table and its layout to times, frames and numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Bools, Floats, Ints
from engine.core.errors import InputError
from engine.core.key_columns import KeyColumns
from engine.core.output import words
from engine.core.time.clock import DAY, Clock, Stamps
from engine.ingest.cells import text
from engine.ingest.cells.numbers import NumberColumn, settle_decimal
from engine.ingest.cells.times import NAT, Times
from engine.ingest.fix import measures
from engine.ingest.latency import difference
from engine.ingest.layout import WIDE_COLUMN, Layout
from engine.ingest.notes import Notes, listing
from engine.ingest.points import Points, check_cells
from engine.ingest.sequels import in_second_pass, past_midnight
from engine.ingest.settings import DateOrder, ReadingSettings
from engine.ingest.stamping import in_utc, stamps_of, table_times
from engine.ingest.table import Table

BLANK = "(blank)"
_FORMS = {"epoch": "time since 1970, in UTC", "serial": "spreadsheet serial dates"}
_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}


@dataclass(frozen=True)
class Tidied:
    points: Points
    date_order: DateOrder | None  # as this table settled them, for those that cannot
    decimal: str | None
    key: KeyColumns
    time_unit: str | None
    table: Table  # the rows that were kept


def tidy(
    table: Table,
    layout: Layout,
    source: ReadingSettings,
    timezone: str | None,
    notes: Notes,
    *,
    whole: bool = True,
    after: int | None = None,
) -> Tidied:
    """A table's cells as points.

    `whole` is false for one batch of many, which may by chance hold only unreadable times.
    `after` is the latest time of the file's earlier rows, if they are in order.
    """
    time_columns = [table.require(name) for name in layout.time]
    times = table_times(table, time_columns, source, notes, layout.keys_in(table))
    _report_reading(times, table, time_columns, source, notes)
    if not (valid := times.valid).all():
        _report_timeless(table, time_columns, times, notes, whole)
        table, times = table.take(np.flatnonzero(valid)), times.take(np.flatnonzero(valid))
    if after is not None:
        local = Clock(Stamps.INSTANTS, timezone).local(np.array([after]))[0] if timezone else after
        times = past_midnight(times, int(local))
    keys = layout.keys_in(table)
    frames, frame, dots = joined_names(table, keys, notes)
    stamps, time = stamps_of(times, source, timezone), times.written
    if stamps is Stamps.INSTANTS:
        owners = None if source.transactions else frame
        if owners is not None and layout.series_column:
            owners = joined_names(table, [*keys, table.require(layout.series_column)], Notes())[1]
        time = in_utc(times, owners, timezone, table.origin)
        if after is not None and timezone and times.offset is None:
            time = in_second_pass(time, after, Clock(stamps, timezone))
    elif source.data_type == "daily":
        if times.form == "epoch" and timezone:
            time = Clock(Stamps.INSTANTS, timezone).local(time)
        time = time // DAY * DAY
    values, decimal = _values(table, layout, source, notes)
    points = Points(stamps, time, frames, frame, values)
    if layout.series_column:
        series, which, _ = joined_names(table, [table.require(layout.series_column)], notes)
        points = _pivoted(points, series, which)
    if (skipped := time == NAT).any():
        template = f"Skipped {{}} at a time that the clocks of {timezone} jumped over"
        notes.count(template, int(skipped.sum()), "row", table.examples(time_columns[-1], skipped))
        points, table = points.take(~skipped), table.take(np.flatnonzero(~skipped))
    if source.wide and keys:
        keys, dots = [*keys, WIDE_COLUMN], [*dots, _dots_in(points.values)]
    points = _stacked(points, bool(keys)) if source.wide else points
    key = KeyColumns(tuple(keys), tuple(dots))
    return Tidied(points, times.order, decimal, key, times.unit, table)


def _report_reading(
    times: Times, table: Table, columns: Sequence[str], source: ReadingSettings, notes: Notes
) -> None:
    if times.form in _FORMS and not source.time_unit:
        notes.say(f"Read {listing(columns)} as {_FORMS[times.form]}.", table.origin)
    if times.order and not source.date_order:
        notes.say(f"Read dates with the {_ORDERS[times.order]} first.", table.origin)


def _report_timeless(
    table: Table, time: Sequence[str], times: Times, notes: Notes, whole: bool
) -> None:
    """Report the rows that have no readable time.

    Blank rows pass in silence. If times are often unreadable, the rest are in doubt too.
    """
    rows = np.flatnonzero(~times.valid)
    timeless = table.take(rows)
    filled = {name: _is_filled(column) for name, column in timeless.columns.items()}
    lost = np.logical_or.reduce(list(filled.values())) & ~np.isin(rows, times.footer)
    unreadable, good = filled[time[0]], len(table) - len(rows)
    dated = unreadable & text.matching(
        text.as_text(timeless.columns[time[0]]), r"^\W*[1-9]|^0[1-9]"
    )
    if whole and ((lost.any() and not good) or dated.sum() > max(3, 0.2 * good)):
        shown = unreadable if unreadable.any() else lost
        example = " and ".join(timeless.examples(name, shown)[0] for name in time)
        remedy = (
            "If the numbers count time, name their unit with --time-unit"
            if times.form == "count" and unreadable.any()
            else "Write times as 2017-07-20 14:30:00"
        )
        raise InputError(
            f"No time can be read in {words.count(int(lost.sum()), 'row')}, such as {example}. "
            f"{remedy}, or choose another column with --time."
        )
    examples = timeless.examples(time[0], lost)
    notes.count("Skipped {} with no readable time", int(lost.sum()), "row", examples)


def _is_filled(column: text.Column) -> Bools:
    return text.matching(column, r"\S") if text.is_text(column) else text.flags(column.is_valid())


def joined_names(
    table: Table, columns: Sequence[str], notes: Notes
) -> tuple[list[str], Ints, list[frozenset[int]]]:
    """The distinct names that these columns make, joined with dots, and each row's among them.

    Last comes how many dots each column's own values hold.
    """
    if not columns:
        return [table.frame], np.zeros(len(table), dtype=np.int32), []
    names: list[str] = []
    dots = []
    for place, column in enumerate(columns):
        cells, codes = text.distinct(table.columns[column])
        written = (
            cells.to_pylist() if text.is_number(cells) else cells.cast(pa.string()).to_pylist()
        )
        level = [text.key_text(cell) or BLANK for cell in written]
        dots.append(_dots_in(level))
        if BLANK in level:
            blank = (np.array(level) == BLANK)[codes]
            places = map(table.place, np.flatnonzero(blank)[:3])
            notes.count(
                f"Filed {{}} with no {column} under {BLANK}", int(blank.sum()), "row", places
            )
        if place == 0:
            names, owner = level, codes
        else:
            owner, pairs = pd.factorize(owner.astype(np.int64) * len(level) + codes)
            names = [f"{names[pair // len(level)]}.{level[pair % len(level)]}" for pair in pairs]
    merged, distinct = pd.factorize(np.array(names, dtype=object))
    return list(distinct), owner if len(distinct) == len(names) else merged[owner], dots


def _dots_in(values: Iterable[str]) -> frozenset[int]:
    return frozenset(value.count(".") for value in values)


def _values(
    table: Table, layout: Layout, source: ReadingSettings, notes: Notes
) -> tuple[dict[str, Floats], str | None]:
    if table.is_fix and measures.wants_latency(source):
        return measures.of_messages(table), None
    wanted = source.transactions.columns if source.transactions else layout.values
    if source.transactions and len(wanted) == 2:
        first, second = map(table.require, wanted)
        if (latency := difference(table, first, second, source, notes)) is not None:
            return {wanted[0]: latency}, None
    found = {
        name: table.require(name) for name in wanted if source.transactions or table.find(name)
    }
    if wanted and not found:
        table.require(wanted[0])
    if absent := [name for name in wanted if name not in found]:
        notes.say(f"There is no column {listing(absent)}.", table.origin)
    columns = {name: NumberColumn(table.columns[name]) for name in found.values()}
    decimal = source.decimal or settle_decimal(columns, table.origin, table.delimiter)
    if decimal == "," and not source.decimal:
        notes.say("Read numbers with a decimal comma.", table.origin)
    numbers = _numbers(table, columns, decimal or ".", source, notes)
    values = {name: numbers[column] for name, column in found.items()}
    if source.transactions and len(wanted) == 2:
        values = {wanted[0]: values[wanted[0]] - values[wanted[1]]}
    return values, decimal or None


def _numbers(
    table: Table,
    columns: Mapping[str, NumberColumn],
    decimal: str,
    source: ReadingSettings,
    notes: Notes,
) -> dict[str, Floats]:
    values = {}
    for name, column in columns.items():
        numbers = column.numbers(decimal, strict=bool(source.decimal))
        values[name] = numbers.values
        if numbers.unit:
            notes.say(f"{name} has several units, all converted to {numbers.unit}.", table.origin)
        if numbers.strays is None or not numbers.strays.any():
            continue
        examples = table.examples(name, numbers.strays)
        if numbers.strays.all() and len(table) > 1 and not column.is_plain:
            raise InputError(
                f"{name} holds no numbers: see {examples[0]}. "
                "Choose other --values, or name the decimal mark with --decimal."
            )
        template = "Read {} as missing, for holding no finite number"
        notes.count(template, int(numbers.strays.sum()), "cell", examples)
    return values


def _pivoted(points: Points, series: Sequence[str], which: Ints) -> Points:
    """A series for each name in the series column. Merging then joins the rows of a time."""
    check_cells(len(points) * len(series) * len(points.values))
    values = {
        name if len(points.values) == 1 else f"{name} {column}": np.where(which == i, cells, np.nan)
        for i, name in enumerate(series)
        for column, cells in points.values.items()
    }
    return replace(points, values=values)


def _stacked(points: Points, keyed: bool) -> Points:
    """A frame for each column."""
    columns, count = list(points.values), len(points.frames)
    frames = [f"{f}.{c}" for c in columns for f in points.frames] if keyed else columns
    frame = (np.arange(len(columns))[:, None] * count + points.frame).ravel()
    value = np.concatenate(list(points.values.values()))
    return Points(
        points.stamps, np.tile(points.time, len(columns)), frames, frame, {"value": value}
    )
