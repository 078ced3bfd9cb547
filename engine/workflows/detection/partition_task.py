"""Detection in one partition, or a few with little to do: what threads and cluster workers run.

It reads and writes Parquet and never touches the catalog, so it can be repeated or lost freely.
"""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from engine.core.errors import StoreError
from engine.core.patterns import matches
from engine.core.selection import LATEST
from engine.detect.pipeline import method_of
from engine.store.files.index import is_stale, read_index, with_values, write_index
from engine.store.files.parts import FOUND, Content, Partition
from engine.workflows.detection.by_block import detect_by_block
from engine.workflows.detection.by_checkpoint import detect_by_checkpoint
from engine.workflows.detection.task import PartitionResult, PartitionTask, Work


def detect_partitions(task: PartitionTask) -> PartitionResult:
    method = method_of(task.settings, task.context)
    partitions, works, recomputed = [], [], 0
    for given in task.partitions:
        partition, index = _flushed(given, task) if task.flush else (given, read_index(given))
        selected = matches(index["frame"], task.frames) & matches(index["series"], task.series)
        due = selected & is_stale(index, task.fingerprint)
        recomputed += int(due.sum())
        if method:  # a series may have fallen silent, or be silent for longer
            due |= selected & (index["horizon"].to_numpy() != task.horizon)
        if due.any():
            works.append(Work(partition, index, due))
        elif partition != given:
            partitions.append(write_index(partition, index, task.token))

    if method and works:
        works = detect_by_checkpoint(task, method, works)
    else:
        works = [detect_by_block(task, work) for work in works]
    for partition, index, due in works:
        done = {"changed": LATEST, "fingerprint": task.fingerprint, "horizon": task.horizon}
        partitions.append(write_index(partition, with_values(index, due, done), task.token))
    return PartitionResult(partitions, recomputed)


def _flushed(partition: Partition, task: PartitionTask) -> tuple[Partition, pa.Table]:
    """Anomalies from before the rows that are kept stay, since they cannot be found again."""
    found = [part for part in partition.parts if part.content in FOUND]
    dropped = [*partition.holding(Content.STATE), *found]
    with suppress(StoreError):  # a flush is the remedy for a damaged file
        early = [part for part in found if part.first < task.kept_from]
        tables = [partition.read(part) for part in early if part.content is not Content.RELATIONS]
        if tables:
            table = pa.concat_tables(tables).filter(pc.field("time") < task.kept_from)
            partition = partition.swap([], [partition.write(Content.ANOMALIES, table, task.token)])
    index = with_values(read_index(partition), slice(None), {"fingerprint": ""})
    return partition.swap(dropped, []), index
