"""Detection in one partition: the task that threads and cluster workers both run.

It reads and writes Parquet and never touches the catalog, so it can be repeated or lost freely.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.patterns import matches
from engine.core.results.findings import FINDINGS
from engine.core.selection import EARLIEST, LATEST
from engine.detect.blocks import resume_rows
from engine.detect.pipeline import Context, find_anomalies
from engine.detect.settings import DetectionSettings
from engine.store.files.anomalies import replace_anomalies
from engine.store.files.index import KEY, is_stale, read_index, write_index
from engine.store.files.parts import Content, Partition
from engine.store.files.values import read_values

_GROUP_POINTS = 3_000_000  # bounds a task's memory, however large its partition


@dataclass(frozen=True)
class PartitionTask:
    partition: Partition
    frames: Sequence[str] | None
    series: Sequence[str] | None
    settings: DetectionSettings
    context: Context
    fingerprint: str
    flush: bool  # drop all of the partition's anomalies first
    token: str


@dataclass(frozen=True)
class PartitionResult:
    partition: Partition
    series: int = 0
    points: int = 0


def detect_partition(task: PartitionTask) -> PartitionResult:
    partition = task.partition
    index = read_index(partition).to_pandas()
    if task.flush:
        found = partition.holding(Content.ANOMALIES) + partition.holding(Content.RELATIONS)
        partition, index["fingerprint"] = partition.swap(found, []), ""
    due = is_stale(index, task.fingerprint)
    due = due & matches(index["frame"], task.frames) & matches(index["series"], task.series)
    if not due.any():
        changed = partition != task.partition
        return PartitionResult(write_index(partition, index, task.token) if changed else partition)

    # Only a series whose settled blocks are untouched can pick up where it left off.
    afresh = (index["fingerprint"] != task.fingerprint) | (index["changed"] <= index["block_time"])
    index.loc[due & afresh, ["lead_row", "lead_time", "block_time"]] = 0, EARLIEST, EARLIEST
    redone = index.loc[due, KEY].assign(start=index["block_time"])

    findings, points = [FINDINGS.empty_table()], 0
    for group in _groups(index[due & (index["points"] > 0)]):
        batch = _history(partition, group)
        first_rows = np.array(group["lead_row"])
        findings.append(find_anomalies(batch, task.settings, task.context, first_rows=first_rows))
        index.loc[group.index, ["lead_row", "lead_time", "block_time"]] = _next_start(
            batch, first_rows, task
        )
        points += len(batch.time)
    index.loc[due, ["changed", "fingerprint"]] = LATEST, task.fingerprint

    partition = replace_anomalies(partition, redone, pa.concat_tables(findings), task.token)
    return PartitionResult(write_index(partition, index, task.token), int(due.sum()), points)


def _groups(index: pd.DataFrame) -> Iterator[pd.DataFrame]:
    points = (index["points"] - index["lead_row"]).to_numpy()
    numbers = (np.cumsum(points) - points) // _GROUP_POINTS
    return (index[numbers == number] for number in np.unique(numbers))


def _history(partition: Partition, group: pd.DataFrame) -> SeriesBatch:
    """Each series from its own `lead_time`, in the group's order."""
    keys = list(zip(group["frame"].tolist(), group["series"].tolist(), strict=True))
    lead_times = group["lead_time"].to_numpy()
    batch = read_values(partition, keys, first=int(lead_times.min()))
    assert batch.keys == keys, "the index and the values disagree"
    if lead_times.min() == lead_times.max():
        return batch
    return batch.where(batch.time >= np.repeat(lead_times, batch.lengths))


def _next_start(batch: SeriesBatch, first_rows: Ints, task: PartitionTask) -> Ints:
    """The `lead_row`, `lead_time` and `block_time` from which each series can be resumed."""
    last_rows = first_rows + batch.lengths - 1
    lead_rows, block_rows = resume_rows(last_rows + 1, task.settings, task.context.clock)
    assert (block_rows <= last_rows).all()

    def time_of(rows: Ints) -> Ints:
        return np.where(rows == 0, EARLIEST, batch.time[batch.offsets[:-1] + rows - first_rows])

    return np.column_stack([lead_rows, time_of(lead_rows), time_of(block_rows)])
