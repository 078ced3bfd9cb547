"""The way into detection: a batch in and findings out, or one series recomputed for a chart."""

from dataclasses import replace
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
from engine.detect.alerting.drawing import Drawn, drawn_band
from engine.detect.alerting.evidence import gather
from engine.detect.alerting.explanations import explain_point, explain_uncounted
from engine.detect.blocks import Blocks, BlockSizes, resume_rows
from engine.detect.expectation.surprise import WARM_UP
from engine.detect.limits import find_breaches
from engine.detect.memory import Memory
from engine.detect.milestones import SPACING, Milestones
from engine.detect.pulse import history
from engine.detect.resuming import Judged, Method, judge_from_start
from engine.detect.settings import DetectionSettings
from engine.detect.silence import find_silences, overdue_silences

__all__ = [
    "Context",
    "Milestones",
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
    return _judged(
        decide(gather(batch, memory, settings, context), memory, context), memory, context
    )


def method_of(settings: DetectionSettings, context: Context) -> Method | None:
    """How series are judged with a memory. With alerts off they are judged in blocks instead."""
    if not settings.alerts.enabled:
        return None
    return Method(
        partial(judge, settings=settings, context=context),
        partial(overdue_silences, settings=settings, timetable=context),
        whole=not _carries_memory(settings),
        unfinished=context.unfinished,
    )


def resumes_by_block(settings: DetectionSettings, context: Context) -> bool:
    """Silences and breaches may reach across blocks, so with them a series is judged anew."""
    return not (settings.gap.enabled or context.limits)


def find_anomalies(
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    progress: Progress = silent,
    first_rows: Ints | None = None,
    horizon: int | None = None,
) -> pa.Table:
    """The findings. `horizon` is the observable's newest time, if that is not the batch's own.

    Where series are judged in blocks, each may start at its stored row in `first_rows`, from
    `resume_rows`. Only the findings after its lead-in are then returned.
    """
    if method := method_of(settings, context):
        newest = int(batch.time.max(initial=EARLIEST)) if horizon is None else horizon
        return judge_from_start(method, batch, newest, progress)
    blocks = Blocks.of(batch, BlockSizes.of(settings, context.clock), first_rows)
    chunks, tables = blocks.chunks(CHUNK_POINTS), []
    work = in_parallel(lambda chunk: findings(_from_cold(chunk, batch, settings, context)), chunks)
    for done, table in enumerate(work, 1):
        tables.append(table)
        progress("Detecting", done, len(chunks))
    return pa.concat_tables([*tables, _across_blocks(batch, settings, context)])


def trace(
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    first_time: int = EARLIEST,
    last_time: int = LATEST,
    milestones: Milestones | None = None,
) -> Trace:
    """One series' points between two times, closed hours included, with band and findings."""
    shown = slice(batch.time.searchsorted(first_time), batch.time.searchsorted(last_time, "right"))
    time = batch.time[shown]
    columns = np.full((len(Drawn._fields), len(time)), np.nan)
    decisions, table = _in_detail(batch, settings, context, first_time, last_time, milestones)
    for decision in decisions:
        judged = decision.evidence.batch.time
        wanted = decision.evidence.reported & (judged >= first_time) & (judged <= last_time)
        columns[:, time.searchsorted(judged[wanted])] = np.array(drawn_band(decision))[:, wanted]
    table = table.filter((pc.field("time") >= first_time) & (pc.field("time") <= last_time))
    expected, low, high, severity, mean, limit = columns
    found = table.sort_by("time")
    return Trace(time, batch.value[shown], expected, low, high, severity, found, mean, limit)


def explain(
    batch: SeriesBatch,
    time: int,
    settings: DetectionSettings,
    context: Context,
    unit: str = "",
    milestones: Milestones | None = None,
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
    context = replace(context, near_misses=False)
    (decision,), _ = _in_detail(batch, settings, context, time, time, milestones)
    return explain_point(decision, time, context, unit)


def minimum_length(settings: DetectionSettings) -> int:
    """The points that a series needs before it can have a pulse, or else any other anomaly."""
    if settings.pulse.enabled:
        return history(settings.pulse).warm_up + 1
    others = [each.warm_up for each in (settings.mean_change, settings.trend) if each.enabled]
    return min(others, default=WARM_UP) + 1


def _carries_memory(settings: DetectionSettings) -> bool:
    return settings.alerts.enabled and (
        not settings.pulse.enabled or history(settings.pulse).causal
    )


def _judged(decision: Decision, memory: Memory, context: Context) -> Judged:
    evidence = decision.evidence
    others = _silent_or_breaching(evidence.batch, memory, evidence.settings, context)
    return Judged.concat([Judged(findings(decision), revisions(decision)), others])


def _silent_or_breaching(
    counted: SeriesBatch, memory: Memory, settings: DetectionSettings, context: Context
) -> Judged:
    breaches = find_breaches(counted, memory, context.limits, context.clock, context.schedule)
    return Judged.concat([find_silences(counted, memory, settings, context), breaches])


def _across_blocks(batch: SeriesBatch, settings: DetectionSettings, context: Context) -> pa.Table:
    if resumes_by_block(settings, context):
        return FINDINGS.empty_table()
    counted = batch.where(context.counted(batch, with_auctions=settings.alerts.enabled))
    return _silent_or_breaching(counted, Memory(len(batch)), settings, context).findings


def _in_detail(
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    first_time: int,
    last_time: int,
    milestones: Milestones | None,
) -> tuple[list[Decision], pa.Table]:
    """Decisions that cover these times of one series, and their findings."""
    if not _carries_memory(settings):
        chunks = _chunks_between(batch, settings, context, first_time, last_time)
        detailed = partial(_from_cold, batch=batch, settings=settings, context=context, detail=True)
        decisions = list(in_parallel(detailed, chunks))
        tables = [*map(findings, decisions), _across_blocks(batch, settings, context)]
        return decisions, pa.concat_tables(tables)
    first, last = batch.time.searchsorted([first_time, last_time])
    advance = partial(judge, settings=settings, context=context)
    start, memory = (milestones or Milestones()).before(batch, max(int(first) - 1, 0), advance)
    stop = min(last + SPACING, len(batch.time))  # far enough to see most episodes end
    rows = batch.rows(np.array([start]), np.array([stop]))
    decision = decide(gather(rows, memory, settings, context, in_detail=True), memory, context)
    return [decision], _judged(decision, memory, context).findings


def _chunks_between(
    batch: SeriesBatch, settings: DetectionSettings, context: Context, first: int, last: int
) -> list[Blocks]:
    blocks = Blocks.of(batch, BlockSizes.of(settings, context.clock))
    return blocks.between(batch, first, last).chunks(CHUNK_POINTS)


def _from_cold(
    chunk: Blocks,
    batch: SeriesBatch,
    settings: DetectionSettings,
    context: Context,
    detail: bool = False,
) -> Decision:
    (rows, reported), memory = chunk.read(batch), Memory(len(chunk))
    return decide(gather(rows, memory, settings, context, reported, detail), memory, context)
