"""What a task of a detection run is given, works on and hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.detect.pipeline import Context
from engine.detect.settings import DetectionSettings
from engine.store.files.parts import Partition

_GROUP_POINTS = 3_000_000  # bounds a task's memory, however large its partitions


@dataclass(frozen=True)
class PartitionTask:
    partitions: Sequence[Partition]
    frames: Sequence[str] | None
    series: Sequence[str] | None
    settings: DetectionSettings
    context: Context
    fingerprint: str
    horizon: int  # the newest time in the whole observable
    kept_from: int  # earlier rows have expired; those that are left of them are never judged
    flush: bool  # drop all of the partitions' anomalies first
    token: str


@dataclass(frozen=True)
class PartitionResult:
    partitions: Sequence[Partition]  # those that changed
    series: int  # that were stale


class Work(NamedTuple):
    """A partition, its index as it is to be written, and the series of it that are to be judged."""

    partition: Partition
    series: pa.Table
    due: Bools


def groups(chosen: Bools, points: Ints) -> list[Ints]:
    """The chosen series' numbers, in groups whose points may be read at once."""
    which = np.flatnonzero(chosen)
    numbers = (np.cumsum(points[which]) - points[which]) // _GROUP_POINTS
    return [which[numbers == number] for number in np.unique(numbers)]
