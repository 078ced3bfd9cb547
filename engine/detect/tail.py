"""Keeps each series' last rows, so that a sliding window can go on in the next batch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.detect.kernel import in_place
from engine.detect.memory import Memory


@dataclass(frozen=True)
class Continued(SeriesBatch):
    """A batch in which each series' new rows follow the last of its earlier ones."""

    starts: Ints  # for each series, the point at which its new rows begin
    first_rows: Ints  # for each series, how many rows lie before its first point
    memory: Memory

    @property
    def spans(self) -> tuple[Ints, Ints]:
        """Where each series' new rows start and stop."""
        return self.starts, self.offsets[1:]

    def new(self, column: NDArray[Any]) -> NDArray[Any]:
        """Of a column with an entry for each point, those of the new rows."""
        return column if self._is_new is None else column[self._is_new]

    def among_new(self, points: Ints) -> Ints:
        """Where these points lie when only the new rows are counted."""
        return points - np.cumsum(self.starts - self.offsets[:-1])[self.owners_of(points)]

    @cached_property
    def _is_new(self) -> Bools | None:
        runs = np.column_stack([self.starts - self.offsets[:-1], self.offsets[1:] - self.starts])
        if not runs[:, 0].any():
            return None
        return np.repeat(np.tile([False, True], len(self)), runs.ravel())


class Tail:
    """The last `rows` rows of each series, kept under a name in a memory, or else in a cold one."""

    def __init__(self, batch: SeriesBatch, memory: Memory | None, name: str, rows: int) -> None:
        self._batch, self._memory = batch, Memory(len(batch)) if memory is None else memory
        self.seen = self._memory.part(f"{name}.seen", np.dtype(np.int64))
        # Values are kept as their bits, so that one kernel moves both times and values.
        kept = np.dtype([("rows", np.int64, (rows,))])
        self._times = self._memory.part(f"{name}.times", kept)["rows"]
        self._values = self._memory.part(f"{name}.values", kept)["rows"]

    def continued(self, rows: int) -> Continued:
        """The batch, with up to this many earlier rows before each series that has new ones."""
        batch = self._batch
        earlier = np.where(batch.lengths > 0, np.minimum(self.seen, rows), 0)
        offsets, time, value = batch.offsets, batch.time, batch.value
        if earlier.any():
            offsets = offsets_of(earlier + batch.lengths)
            time, value = np.empty(offsets[-1], np.int64), np.empty(offsets[-1])
            _join(time, offsets, self._times, batch.time, batch.offsets)
            bits = batch.value.view(np.int64)
            _join(value.view(np.int64), offsets, self._values, bits, batch.offsets)
        starts, first_rows = offsets[:-1] + earlier, self.seen - earlier
        return Continued(
            batch.frames, batch.series, offsets, time, value, starts, first_rows, self._memory
        )

    def advance(self) -> None:
        """Take in the batch's rows."""
        _keep_last(self._times, self._batch.time, self._batch.offsets)
        _keep_last(self._values, self._batch.value.view(np.int64), self._batch.offsets)
        self.seen += self._batch.lengths


@in_place
def _join(joined: Ints, joined_offsets: Ints, kept: Ints, new: Ints, offsets: Ints) -> None:
    for series in range(len(kept)):
        into = joined[joined_offsets[series] : joined_offsets[series + 1]]
        points = new[offsets[series] : offsets[series + 1]]
        earlier = len(into) - len(points)
        last, rest = kept[series, kept.shape[1] - earlier :], into[earlier:]
        for k in range(earlier):
            into[k] = last[k]
        for k in range(len(points)):
            rest[k] = points[k]


@in_place
def _keep_last(kept: Ints, new: Ints, offsets: Ints) -> None:
    rows = kept.shape[1]
    for series in range(len(kept)):
        gained = min(offsets[series + 1] - offsets[series], rows)
        if gained:
            for k in range(rows - gained):
                kept[series, k] = kept[series, k + gained]
            for k in range(rows - gained, rows):
                kept[series, k] = new[offsets[series + 1] - rows + k]
