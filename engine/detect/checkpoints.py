"""Checkpoints: each series' memory as it was after one of its rows, and where to lay them.

A series has two. The recent one lags a little behind its end, so that correcting the newest rows
costs no more than adding one. The older one saves a late row from a start at the very beginning.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.core.selection import EARLIEST
from engine.detect.memory import Memory
from engine.detect.resuming import Judged, Method, advance

# Rows behind a series' end. A checkpoint is laid anew once it is twice as far behind.
RECENT_LAG = 24
OLDER_LAG = 2048


@dataclass(frozen=True)
class Checkpoints:
    """One for each series."""

    rows: Ints  # how many the memory has seen
    time: Ints  # of the last of them
    memory: Memory

    @classmethod
    def cold(cls, series: int) -> "Checkpoints":
        return cls(np.zeros(series, np.int64), np.full(series, EARLIEST), Memory(series))

    @classmethod
    def concat(cls, each: Sequence["Checkpoints"]) -> "Checkpoints":
        return cls(
            np.concatenate([some.rows for some in each]),
            np.concatenate([some.time for some in each]),
            Memory.concat([some.memory for some in each]),
        )

    def take(self, which: Ints | Bools) -> "Checkpoints":
        return Checkpoints(self.rows[which], self.time[which], self.memory.take(which))

    def put(self, which: Ints | Bools, other: "Checkpoints") -> None:
        self.rows[which], self.time[which] = other.rows, other.time
        self.memory.put(which, other.memory)

    def advance(self, method: Method, batch: SeriesBatch) -> Judged:
        """Judge the rows that come next, and move past them."""
        moved = batch.lengths > 0
        self.rows[:] += batch.lengths
        self.time[moved] = batch.time[batch.offsets[1:][moved] - 1]
        return advance(method, batch, self.memory)
