"""Series whose early rows have expired, when they must be judged from a cold start.

What the detectors then find in old rows rests on less history than what is stored, which stays.
"""

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.results.findings import series_numbers
from engine.workflows.detection.task import PartitionTask


def has_expired_rows(index: pa.Table, task: PartitionTask) -> Bools:
    """Or rows that are only held, and so are not judged."""
    return (index["expired"].to_numpy() > 0) | (index["first"].to_numpy() < task.kept_from)


def redone_from(index: pa.Table, task: PartitionTask) -> Ints:
    """For each series, its earliest change; or, under new settings, its first row that is kept."""
    is_same = np.array(index["fingerprint"]) == task.fingerprint
    return np.where(is_same, index["changed"].to_numpy(), task.kept_from)


def reaching(findings: pa.Table, keys: pa.Table, start: Ints) -> Bools:
    """Whether each finding lasts until its series' `start`."""
    last = np.maximum(findings["time"].to_numpy(), findings["until"].to_numpy())
    return np.asarray(last >= start[series_numbers(findings, keys)])
