"""A plain judge with a memory: the manual's findings, and silences of several steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.results.findings import FINDINGS, REVISIONS
from engine.detect.alerting.context import Context
from engine.detect.limits import find_breaches
from engine.detect.manual import read_manual
from engine.detect.memory import Memory
from engine.detect.resuming import Judged
from engine.detect.settings import DetectionSettings
from engine.detect.silence import find_silences, overdue_silences


def judge(
    batch: SeriesBatch, memory: Memory, settings: DetectionSettings, context: Context
) -> Judged:
    batch = batch.where(context.counted(batch))
    manual = read_manual(batch, batch.value, memory, settings, context.clock)
    keys, tables, revisions = _names(batch.keys), [FINDINGS.empty_table()], REVISIONS.empty_table()

    def add(point: Ints, kind: str, sign: Any, *rest: Any) -> None:
        series, time = batch.owners_of(point), batch.time[point]
        tables.append(_table(keys, series, time, kind, sign, batch.value[point], *rest))

    if manual.readings:
        point = np.flatnonzero(np.abs(manual.verdict) == 1)
        sign, time = manual.verdict[point], batch.time[point]
        size = np.fmax.reduce(np.abs(manual.readings.scores[:, point]), axis=0) / 2
        expected = manual.readings.each[0].expected[point]
        add(point, "pulse", sign, expected, size, time, time, manual.readings.agreeing(point, sign))
    for kind, name, found in [
        ("mean_change", "welch", manual.shifts),
        ("trend", "mann_kendall", manual.trends),
    ]:
        if found is not None:
            rest = found.expected, found.strength / 4, found.since, found.until
            add(found.row, kind, found.direction, *rest, pa.repeat(name, len(found)))
    if manual.earlier_trends is not None:
        series, time, until = manual.earlier_trends
        columns = [time, pa.repeat("trend", len(time)), until, pa.nulls(len(time), pa.float64())]
        revisions = pa.table([*(names.take(series) for names in keys), *columns], schema=REVISIONS)

    own = Judged(pa.concat_tables(tables), revisions)
    breaches = find_breaches(batch, memory, context.limits, context.clock, context.schedule)
    return Judged.concat([own, find_silences(batch, memory, settings, context), breaches])


def overdue(
    keys: Sequence[tuple[str, str]],
    memory: Memory,
    horizon: int,
    settings: DetectionSettings,
    context: Context,
) -> Judged:
    return overdue_silences(keys, memory, horizon, settings, context)


def _names(keys: Sequence[tuple[str, str]]) -> list[pa.Array]:
    return [pa.array([key[k] for key in keys], pa.string()) for k in range(2)]


def _table(keys: list[pa.Array], series: Ints, time: Ints, kind: str, *columns: Any) -> pa.Table:
    sign, value, expected, size, *rest = columns
    severity = np.round(100 - 100 / (1 + size.astype(float)), 1)
    direction = pa.array(["down", "up"]).take((sign > 0) * 1)
    head = [*(names.take(series) for names in keys), time, pa.repeat(kind, len(time)), direction]
    return pa.table([*head, value, expected, severity, size > 1, *rest], schema=FINDINGS)
