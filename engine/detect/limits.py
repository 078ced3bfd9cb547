"""Finds breaches of declared limits. A breach is a run of rows beyond one side of one limit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.core.digest import digest
from engine.core.limits import Bound, Limit
from engine.core.patterns import matches
from engine.core.results.findings import FINDINGS, REVISIONS
from engine.core.time.calendars import open_spans
from engine.core.time.clock import Clock
from engine.core.time.durations import nanoseconds
from engine.core.time.schedule import Schedule
from engine.core.units import with_unit
from engine.core.vocabulary import Direction, Kind
from engine.detect.kernel import in_place
from engine.detect.memory import Memory, Records
from engine.detect.resuming import Judged

# The breach that a series is in. It has no rows if there is none, and a `time` once it is `told`.
_BREACH = np.dtype([(name, np.int64) for name in ("rows", "since", "until", "told", "time")])
_ALERT = np.dtype([(name, np.int64) for name in ("row", "since", "until")])


def find_breaches(
    batch: SeriesBatch,
    memory: Memory,
    limits: Sequence[Limit],
    clock: Clock,
    schedule: Schedule | None = None,
) -> Judged:
    """One alert for each breach that lasts long enough, in rows that count and are new.

    With a `schedule`, closed hours do not add to a breach's duration. A row starts one alert at
    most: that of the most severe limit. The others follow with the next rows, if they still hold.
    """
    taken, calls = np.zeros(len(batch.time), bool), []
    for limit in sorted(dict.fromkeys(limits), key=lambda limit: -limit.severity):
        applies = matches(batch.frames, limit.frame) & matches(batch.series, limit.series)
        for bound in limit.bounds if applies.any() else ():
            breaches = memory.part(f"limit.{digest(limit)}.{bound.direction}", _BREACH)
            passed = _time_passed(batch, breaches, limit, clock, schedule)
            calls.append(_follow(batch, breaches, limit, bound, applies, taken, *passed))
    return Judged.concat(calls)


def limit_sentence(row: Mapping[str, Any], clock: Clock, unit: str = "") -> str:
    """Why a row of the findings is an alert."""
    bound = Bound(Direction(row["direction"]), row["expected"])
    since, until = clock.readable(row["since"]), clock.readable(row["until"])
    span = "" if since == until else f" The breach runs from {since} to {until}."
    rounded = float(f"{row['value']:.4g}")
    is_still_beyond = (rounded - bound.value) * (row["value"] - bound.value) > 0
    value = with_unit(f"{rounded if is_still_beyond else row['value']:,.12g}", unit)
    return f"{value} is {bound.words(unit)}, a declared limit.{span}"


def _time_passed(
    batch: SeriesBatch, breaches: Records, limit: Limit, clock: Clock, schedule: Schedule | None
) -> tuple[Ints, Ints]:
    """The open time up to each row, and up to the start of each series' breach."""
    since = np.array(breaches["since"])
    if schedule and isinstance(limit.lasting, str) and len(batch.time):
        first = since[breaches["rows"] > 0].min(initial=batch.time.min())
        if spans := open_spans(int(first), int(batch.time.max()), clock, schedule):
            return spans.elapsed(batch.time), spans.elapsed(since)
    return batch.time, since


def _follow(
    batch: SeriesBatch,
    breaches: Records,
    limit: Limit,
    bound: Bound,
    applies: Bools,
    taken: Bools,
    passed: Ints,
    passed_at_start: Ints,
) -> Judged:
    beyond = np.greater if bound.direction == Direction.UP else np.less
    is_beyond = beyond(batch.value, bound.value) & np.repeat(applies, batch.lengths)
    lasting = limit.lasting
    rows, duration = (1, nanoseconds(lasting)) if isinstance(lasting, str) else (lasting, 0)
    was_open = np.flatnonzero(breaches["told"])
    opened_at, ends = breaches["time"][was_open], np.array(breaches["until"])
    alerts = np.empty(np.count_nonzero(is_beyond), _ALERT)
    times = batch.offsets, batch.time, passed, passed_at_start
    alerts = alerts[: _track(breaches, alerts, ends, taken, is_beyond, *times, rows, duration)]

    def identity(series: Ints, time: Ints) -> list[Any]:
        names = ([column[k] for k in series] for column in (batch.frames, batch.series))
        return [*names, time, [Kind.LIMIT.value] * len(time)]

    row, count = alerts["row"], len(alerts)
    findings = [
        *identity(batch.owners_of(row), batch.time[row]),
        *([bound.direction.value] * count, batch.value[row], [bound.value] * count),
        *([limit.severity] * count, [True] * count, alerts["since"], alerts["until"]),
        ["limit"] * count,
    ]
    revisions = [*identity(was_open, opened_at), ends[was_open], [None] * len(was_open)]
    return Judged(pa.table(findings, schema=FINDINGS), pa.table(revisions, schema=REVISIONS))


@in_place
def _track(
    breaches: Records,
    alerts: Records,
    ends: Ints,
    taken: Bools,
    is_beyond: Bools,
    offsets: Ints,
    time: Ints,
    passed: Ints,
    passed_at_start: Ints,
    rows: int,
    duration: int,
) -> int:
    """Fill `alerts` and count them. `ends` gets the last row of breaches told earlier."""
    count = 0
    for series in range(len(breaches)):
        breach, start, alert = breaches[series], passed_at_start[series], -1
        for i in range(offsets[series], offsets[series + 1]):
            if not is_beyond[i]:
                breach.rows = breach.told = 0
                continue
            if not breach.rows:
                breach.since, start = time[i], passed[i]
            breach.rows += 1
            breach.until = time[i]
            is_due = breach.rows >= rows and passed[i] - start >= duration
            if is_due and not breach.told and not taken[i]:
                breach.told, breach.time, taken[i] = 1, time[i], True
                alert, count = count, count + 1
                alerts[alert].row, alerts[alert].since = i, breach.since
            if breach.told and alert < 0:
                ends[series] = time[i]
            elif breach.told:
                alerts[alert].until = time[i]
    return count
