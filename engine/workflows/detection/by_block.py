"""Detection that saves no state: each series is judged anew from the start of its last block."""

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.results.findings import FINDINGS
from engine.core.selection import EARLIEST
from engine.detect.blocks import resume_rows
from engine.detect.pipeline import find_anomalies, resumes_by_block
from engine.store.files.anomalies import Redone, replace_anomalies
from engine.store.files.index import KEY, with_values
from engine.store.files.parts import Content
from engine.store.files.values import read_since
from engine.workflows.detection.shortened import has_expired_rows, reaching, redone_from
from engine.workflows.detection.task import PartitionTask, Work, groups

_MARKS = ("lead_row", "lead_time", "block_time")


def detect_by_block(task: PartitionTask, work: Work) -> Work:
    partition, index, due = work
    points, marks = index["points"].to_numpy(), np.array([index[name] for name in _MARKS])
    lead_row, lead_time, block_time = marks
    # Only a series whose settled blocks are untouched can pick up where it left off.
    afresh = np.array(index["fingerprint"]) != task.fingerprint
    afresh |= index["changed"].to_numpy() <= block_time
    marks[:, due & afresh] = [[0], [EARLIEST], [EARLIEST]]
    start, lasts = block_time.copy(), index["last"].to_numpy() >= task.kept_from
    shortened = due & (lead_row == 0) & has_expired_rows(index, task)
    lead_time[shortened], start[shortened] = task.kept_from, redone_from(index, task)[shortened]

    findings = [FINDINGS.empty_table()]
    for group in groups(due & (points > 0) & lasts, points - lead_row):
        keys = list(zip(*(index[name].take(group).to_pylist() for name in KEY), strict=True))
        batch = read_since(partition, dict(zip(keys, lead_time[group].tolist(), strict=True)))
        assert batch.keys == keys, "the index and the values disagree"
        first_rows = lead_row[group]
        findings.append(find_anomalies(batch, task.settings, task.context, first_rows=first_rows))
        marks[:, group] = _next_marks(batch, first_rows, task)

    found = pa.concat_tables(findings)
    found = found.filter(reaching(found, index, np.where(shortened, start, EARLIEST)))
    redone = Redone.for_good(index.select(KEY).filter(due), start[due], found)
    partition = replace_anomalies(partition, redone, task.token)
    index = with_values(index, due, dict(zip(_MARKS, marks[:, due], strict=True)))
    return Work(partition.swap(partition.holding(Content.STATE), []), index, due)


def _next_marks(batch: SeriesBatch, first_rows: Ints, task: PartitionTask) -> Ints:
    """The `lead_row`, `lead_time` and `block_time` from which each series can be resumed."""
    last_rows = first_rows + batch.lengths - 1
    settled = (last_rows + 1) * resumes_by_block(task.settings, task.context)
    lead_rows, block_rows = resume_rows(settled, task.settings, task.context.clock)
    assert (block_rows <= last_rows).all()

    def time_of(rows: Ints) -> Ints:
        return np.where(rows == 0, EARLIEST, batch.time[batch.offsets[:-1] + rows - first_rows])

    return np.array([lead_rows, time_of(lead_rows), time_of(block_rows)])
