"""Streams a SQL table in order of time, from a little before where the last reading ended."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.time.clock import DAY, MINUTE, Clock, Stamps
from engine.core.time.durations import nanoseconds
from engine.ingest.cells.times import parse_times
from engine.ingest.layout import Layout, find_layout
from engine.ingest.notes import Notes, listing
from engine.ingest.points import Points, concat, span_of
from engine.ingest.reader import Cursor, Reader
from engine.ingest.request import Request
from engine.ingest.settings import NO_KEY
from engine.ingest.sieve import with_enough_to_judge
from engine.ingest.sql.bounds import bound_for
from engine.ingest.sql.connection import database_url, read_only
from engine.ingest.sql.lulls import Lulls
from engine.ingest.sql.queries import SAMPLE_ROWS, SqlTable
from engine.ingest.sql.settings import SqlSettings
from engine.ingest.sql.slices import LARGE, Slices, Span
from engine.ingest.stamping import localised, stamps_of, table_times
from engine.ingest.table import Table
from engine.ingest.tidy import tidy
from engine.ingest.time_columns import guess_time
from engine.ingest.transactions import Bucketer, Session


@dataclass(frozen=True)
class _Plan:
    layout: Layout
    columns: list[str]
    order: list[str]  # empty if the database cannot sort by time
    clock: Clock
    sample: Table


def sql_points(source: SqlSettings, request: Request, reader: Reader) -> Iterator[Points]:
    before, default = reader.resumable(request.cursor), request.connection
    source = source.model_copy(update=reader.guesses_in(before))
    if not (name := source.table or default.table):
        raise InputError("The source names no table. Give --table.")
    with read_only(database_url(source, default, request.base_dir)) as connection:
        table = SqlTable(connection, name, source)
        plan = _plan(table, source, reader, before)
        if plan is None:
            having = "" if source.id is None else f" with {source.id_column} {source.id}"
            hint = f" Did you mean {similar!r}?" if (similar := table.similar_id()) else ""
            reader.log.say(f"{table.origin} has no rows{having}.{hint}")
            reader.cursor = before or None
            return
        reader.layout = plan.layout
        if reader.only:
            every = replace(plan, columns=table.columns)
            yield from _fetched(table, every, source, reader, reader.only, request.progress)
            return
        start = before.get("resume") if plan.order else None
        session = Session(**before["session"]) if start and before.get("session") else None
        bucketer = Bucketer(source, session) if source.transactions else None
        width = nanoseconds(source.transactions.bucket) if source.transactions else 1
        latest, sizes, newest_rows = None, [], []
        slices = Slices(**before["slices"]) if plan.order and before.get("slices") else None
        spans: list[Span] = [(slices.earliest if slices else start, None)]
        if slices and request.in_slices:
            spans = slices.spans()
        batches = chain.from_iterable(
            _fetched(table, plan, source, reader, span, request.progress) for span in spans
        )
        lulls = Lulls(width, _overlap(source, plan.clock)) if bucketer else None
        for points in with_enough_to_judge(_whole_times(batches, width, plan.clock, table.origin)):
            points = points.between(*span_of(source, plan.clock))
            yield from reader.finished(points, bucketer)
            # A row dated ahead by mistake must not make later updates pass over the present,
            # even if it is too near to be stray.
            kept = points.time[~np.isin(points.time, reader.sieve.times_aside)]
            plausible = kept[kept < time.time_ns() + DAY]
            latest = int(plausible.max()) if len(plausible) else latest
            sizes.append((latest or 0, len(points)))
            newest_rows += [slices.newest_of(points)] if slices and request.in_slices else []
            if lulls and latest is not None:
                lulls.note(points, latest)
    if latest is not None:
        again = max((latest - _overlap(source, plan.clock)) // width * width, -(2**63) + 1)
        if lulls and (lull := lulls.earliest(latest)) is not None:
            again = min(again, lull)
        start = again if start is None else max(start, again)
        session = bucketer.session_before(start) if bucketer else None
    if slices and request.in_slices and start is not None:
        slices = slices.after(start, latest, newest_rows)
    elif latest is not None and start is not None and plan.order:
        is_large = sum(rows for last, rows in sizes if last >= start) > LARGE
        can_slice = not (bucketer or plan.clock.daily)  # buckets need all their session's rows
        slices = Slices.of(start, latest) if is_large and can_slice else None
    reader.remember(
        stamps=str(plan.clock.stamps),
        resume=start,
        session=session and asdict(session),
        slices=slices and asdict(slices),
    )


def _overlap(source: SqlSettings, clock: Clock) -> int:
    if source.overlap:
        return nanoseconds(source.overlap)
    return 7 * DAY if clock.daily else 10 * MINUTE if source.transactions else DAY


def _plan(table: SqlTable, source: SqlSettings, reader: Reader, before: Cursor) -> _Plan | None:
    """None if there are no rows."""
    measured = source.transactions.columns if source.transactions else source.values
    keys = () if source.key == (NO_KEY,) else source.key
    told = [*source.time, *keys, *measured, *filter(None, [source.series_column])]
    columns = list(dict.fromkeys(map(table.require, told)))
    if not (source.time and source.key and (measured or source.transactions)):
        columns = table.columns
    sample = table.sample(columns)
    if not len(sample):
        return None
    if columns is table.columns and len(sample) == SAMPLE_ROWS:
        first = (source.time or guess_time(sample, set()))[0]
        sample = max(table.sample(columns, table.require(first)), sample, key=len)
    layout = find_layout([sample], source, reader.log, reader.guesses_anew)
    used = [*layout.time, *layout.keys_in(sample), *(measured or layout.values)]
    used += filter(None, [layout.series_column])
    columns = list(dict.fromkeys(map(table.require, used)))

    stamps = Stamps(before["stamps"]) if before else _stamps(table, layout, sample, source, reader)
    clock = Clock(stamps, reader.timezone or "UTC")
    order = list(layout.time)
    lacks_day = table_times(sample, order, source, Notes()).day is not None
    if lacks_day or bound_for(sample.columns[order[0]], clock, _unit(source, order), False) is None:
        reader.log.say(f"{listing(order)} cannot be sorted as time, so all rows are read at once.")
        order = []
    elif len(order) > 1 and _is_whole_stamp(sample, order, source):
        order = order[-1:]
    return _Plan(layout, columns, order, clock, sample)


def _unit(source: SqlSettings, time_columns: Sequence[str]) -> str | None:
    return source.time_unit if len(time_columns) == 1 else None


def _stamps(
    table: SqlTable, layout: Layout, sample: Table, source: SqlSettings, reader: Reader
) -> Stamps:
    """The first rows may all be at midnight by chance, so ask for many different times."""
    times = table_times(sample, layout.time, source, Notes())
    if stamps_of(times.take(np.flatnonzero(times.valid)), source, None) is Stamps.DATES:
        times = table_times(table.distinct(layout.time, 500), layout.time, source, Notes())
    return stamps_of(times.take(np.flatnonzero(times.valid)), source, reader.timezone)


def _is_whole_stamp(sample: Table, columns: Sequence[str], source: SqlSettings) -> bool:
    fine = parse_times(sample.columns[columns[-1]], sample.origin, source.date_order)
    return np.array_equal(fine.written, table_times(sample, columns, source, Notes()).written)


def _fetched(
    table: SqlTable,
    plan: _Plan,
    source: SqlSettings,
    reader: Reader,
    span: Span,
    progress: Progress,
) -> Iterator[Points]:
    first, last = span_of(source, plan.clock)
    first = max((bound for bound in (first, span[0]) if bound is not None), default=None)
    last = min((bound for bound in (last, span[1]) if bound is not None), default=None)
    bounds = []
    for name in dict.fromkeys([plan.layout.time[0], *plan.order[:1]] if plan.order else []):
        coarse = len(plan.layout.time) > 1 and name == plan.layout.time[0]
        unit = _unit(source, plan.layout.time)
        if bound := bound_for(plan.sample.columns[name], plan.clock, unit, coarse):
            least = None if first is None else bound(first, -1)
            bounds.append((name, least, None if last is None else bound(last, 1)))
    batches = table.stream(plan.columns, plan.order, bounds)
    if not plan.order:
        batches = iter([[row for batch in batches for row in batch]])
    if not plan.clock.daily:
        source = source.model_copy(update={"data_type": "intraday"})
    done = 0
    for rows in _unsplit(batches, [plan.columns.index(name) for name in plan.layout.time]):
        cells = table.table_of(plan.columns, rows)
        tidied = tidy(cells, plan.layout, source, reader.timezone, reader.log, whole=False)
        points, reader.key = tidied.points, reader.key.followed_by(tidied.key)
        reader.notice(tidied.table, plan.layout, points)
        progress("Fetching rows", done := done + len(rows), None)
        if len(points) and points.stamps is not plan.clock.stamps:
            raise InputError(
                f"{table.origin} held {plan.clock.stamps} and now holds {points.stamps}. "
                "Set data_type or timezone, and update with --flush."
            )
        if len(points := points.between(first, span[1])):
            yield points


def _unsplit(batches: Iterable[Sequence[Any]], time: Sequence[int]) -> Iterator[Sequence[Any]]:
    """Keeps rows of one written time together, so that a repeated local hour is seen as one."""
    held: list[Any] = []
    for batch in batches:
        rows = [*held, *batch]
        cut = len(rows)
        while cut and all(rows[cut - 1][i] == rows[-1][i] for i in time):
            cut -= 1
        held = rows[cut:]
        if cut:
            yield rows[:cut]
    if held:
        yield held


def _whole_times(
    batches: Iterable[Points], width: int, clock: Clock, origin: str
) -> Iterator[Points]:
    """Holds back each batch's last time or bucket, since the next batch may have more of it."""
    held: list[Points] = []
    given = None
    for batch in batches:
        if given is not None and batch.time.min() < given:
            raise InputError(
                f"{origin} does not sort in order of time. Choose a DATETIME or epoch column."
            )
        held.append(batch)
        last = batch.time[-1:]
        if clock.zoned:  # in a repeated hour, rows of its first pass may be yet to come
            last = localised(clock.local(last), clock.zone)
        if last[0] // width <= held[0].time.min() // width:
            continue
        points = concat(held)
        given = int(last[0]) // width * width
        held = [points.take(points.time >= given)]
        yield points.take(points.time < given)
    if held:
        yield concat(held)
