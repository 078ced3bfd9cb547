"""The way into detection: a batch in and findings out, or one series recomputed for a chart."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.parallel import in_parallel
from engine.core.progress import Progress, silent
from engine.core.results.explanation import Explanation, Trace
from engine.core.results.findings import FINDINGS
from engine.core.selection import EARLIEST, LATEST
from engine.detect.alerting.anomaly_rows import findings, revisions
from engine.detect.alerting.context import Context
from engine.detect.alerting.decision import Decision, decide
from engine.detect.alerting.evidence import Evidence, gather
from engine.detect.alerting.explanations import drawn_band, explain_point, explain_uncounted
from engine.detect.blocks import Blocks, BlockSizes, resume_rows
from engine.detect.expectation.surprise import WARM_UP
from engine.detect.limits import find_breaches
from engine.detect.silence import find_silences, overdue_silences
from engine.detect.memory import Memory
from engine.detect.pulse import history
from engine.detect.resuming import Judged, Method, judge_from_start
from engine.detect.settings import DetectionSettings

__all__ = [
    "Context",
    "evidence_of",
    "explain",
    "find_anomalies",
    "method_of",
    "minimum_length",
    "resume_rows",
    "resumes_by_block",
    "trace",
]

CHUNK_POINTS = 100_000  # small enough to stay in cache, large enough to hide Python's share


def judge(
    batch: SeriesBatch, memory: Memory, settings: DetectionSettings, context: Context
) -> Judged:
    """Judge rows that are later than all that the memory has seen, and advance the memory."""
    decision = decide(gather(batch, memory, settings, context), memory, context)
    surprising = Judged(findings(decision), revisions(decision))
    return Judged.concat([surprising, _silent_or_breaching(decision.evidence.batch, memory, settings, context)])


def method_of(settings: DetectionSettings, context: Context) -> Method | None:
    """How series are judged with a memory. With alerts off they are judged in blocks instead."""
    if not settings.alerts.enabled:
        return None
    return Method(
        partial(judge, settings=settings, context=context),
        partial(overdue_silences, settings=settings, timetable=context),
        whole=settings.pulse.enabled and not history(settings.pulse).causal,
        unfinished=context.unfinished,
    )


def find_anomalies(
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    progress: Progress = silent,
    first_rows: Ints | None = None,
    horizon: int | None = None,
) -> pa.Table:
    """The findings, by series and time. `horizon` is the observable's newest time, if that is not
    the batch's own.

    Where series are judged in blocks, each may start at its stored row in `first_rows`, from
    `resume_rows`. Only the findings after its lead-in are then returned.
    """
    if method := method_of(settings, context):
        newest = int(batch.time.max(initial=EARLIEST)) if horizon is None else horizon
        return judge_from_start(method, batch, newest, progress)
    chunks = Blocks.of(batch, BlockSizes.of(settings, context.clock), first_rows).chunks(
        CHUNK_POINTS
    )
    tables = [FINDINGS.empty_table()]
    work = in_parallel(lambda chunk: findings(_decide(chunk, batch, settings, context)), chunks)
    for done, table in enumerate(work, 1):
        tables.append(table)
        progress("Detecting", done, len(chunks))
    return pa.concat_tables([*tables, _of_whole_series(batch, settings, context)])


def evidence_of(
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    first_time: int = EARLIEST,
    last_time: int = LATEST,
) -> Iterator[tuple[Evidence, Blocks]]:
    """What a model learns from, chunk by chunk. The evidence has a series for each block."""
    for chunk in _chunks_between(batch, settings, context, first_time, last_time):
        yield _gather(chunk, batch, settings, context), chunk


def trace(
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    first_time: int = EARLIEST,
    last_time: int = LATEST,
) -> Trace:
    """One series' points between two times, closed hours included, with band and findings."""
    shown = slice(batch.time.searchsorted(first_time), batch.time.searchsorted(last_time, "right"))
    time = batch.time[shown]
    columns = np.full((6, len(time)), np.nan)

    def fill(chunk: Blocks) -> pa.Table:
        decision = _decide(chunk, batch, settings, context, in_detail=True)
        judged = decision.evidence.batch.time
        wanted = decision.evidence.reported & (judged >= first_time) & (judged <= last_time)
        columns[:, time.searchsorted(judged[wanted])] = np.array(drawn_band(decision))[:, wanted]
        return findings(decision)

    chunks = _chunks_between(batch, settings, context, first_time, last_time)
    table = pa.concat_tables([FINDINGS.empty_table(), *in_parallel(fill, chunks), _of_whole_series(batch, settings, context)]).sort_by("time")
    table = table.filter((pc.field("time") >= first_time) & (pc.field("time") <= last_time))
    expected, low, high, severity, mean, limit = columns
    return Trace(time, batch.value[shown], expected, low, high, severity, table, mean, limit)


def explain(
    batch: SeriesBatch, time: int, settings: DetectionSettings, context: Context, unit: str = ""
) -> Explanation:
    """Why one point of one series was flagged and alerted, or why not."""
    row = batch.time.searchsorted(time)
    if row == len(batch.time) or batch.time[row] != time:
        raise InputError(
            f"{batch.frames[0]} / {batch.series[0]} has no value at {context.clock.text(time)}. "
            "Choose one of its points."
        )
    point = SeriesBatch.single([batch.value[row]], [time], batch.frames[0], batch.series[0])
    if not context.counted(point, with_auctions=settings.alerts.enabled)[0]:
        return explain_uncounted(point, context)
    (chunk,) = _chunks_between(batch, settings, context, time, time)
    decision = _decide(chunk, batch, settings, context, in_detail=True)
    return explain_point(decision, time, context, unit)


def minimum_length(settings: DetectionSettings) -> int:
    """The points that a series needs before it can have a pulse, or else any other anomaly."""
    if settings.pulse.enabled:
        return history(settings.pulse).warm_up + 1
    others = [each.warm_up for each in (settings.mean_change, settings.trend) if each.enabled]
    return min(others, default=WARM_UP) + 1


def resumes_by_block(settings: DetectionSettings, context: Context) -> bool:
    """Silences and breaches may reach across blocks, so with them a series is judged anew."""
    return not (settings.gap.enabled or context.limits)


def _silent_or_breaching(
    counted: SeriesBatch, memory: Memory, settings: DetectionSettings, context: Context
) -> Judged:
    breaches = find_breaches(counted, memory, context.limits, context.clock, context.schedule)
    return Judged.concat([find_silences(counted, memory, settings, context), breaches])


def _of_whole_series(batch: SeriesBatch, settings: DetectionSettings, context: Context) -> pa.Table:
    if resumes_by_block(settings, context):
        return FINDINGS.empty_table()
    counted = batch.where(context.counted(batch, with_auctions=settings.alerts.enabled))
    return _silent_or_breaching(counted, Memory(len(batch)), settings, context).findings


def _chunks_between(
    batch: SeriesBatch, settings: DetectionSettings, context: Context, first: int, last: int
) -> list[Blocks]:
    blocks = Blocks.of(batch, BlockSizes.of(settings, context.clock))
    return blocks.between(batch, first, last).chunks(CHUNK_POINTS)


def _gather(
    chunk: Blocks,
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    in_detail: bool = False,
) -> Evidence:
    rows, reported = chunk.read(batch)
    return gather(rows, Memory(len(rows)), settings, context, reported, in_detail)


def _decide(
    chunk: Blocks,
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    in_detail: bool = False,
) -> Decision:
    evidence = _gather(chunk, batch, settings, context, in_detail)
    return decide(evidence, Memory(len(chunk)), context)
