"""An observable's series as the columns of one table, with a row for each step of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Floats, Ints, offsets_of
from engine.core.batch import SeriesBatch, Window
from engine.core.dimensions import Dimensions
from engine.core.results.findings import series_numbers
from engine.detect.kernel import in_place

MOST_DIMENSIONS = 8  # further key columns are not told apart
_CELLS = 2_000_000  # of one panel, which bounds the working memory


class Panel(NamedTuple):
    """Some rows of the table."""

    time: Ints  # the earliest stamp in each row
    value: Floats  # by row and column; NaN where there is none

    def rows(self, which: slice | np.ndarray) -> "Panel":
        return Panel(self.time[which], self.value[which])


@dataclass(frozen=True, eq=False)
class Columns:
    """The series that are no totals, by name and then by frame."""

    dimensions: Dimensions
    keys: pa.Table  # frame and series
    frame: Ints  # for each column, a place in `dimensions.frames`
    names: list[str]
    offsets: Ints  # the columns of name `i` are `offsets[i]:offsets[i + 1]`

    @classmethod
    def of(cls, keys: pa.Table, dimensions: Dimensions) -> "Columns":
        frames = pa.array(dimensions.frames, keys["frame"].type)
        keys = keys.filter(pc.is_in(keys["frame"], frames))
        keys = keys.sort_by([("series", "ascending"), ("frame", "ascending")]).combine_chunks()
        names, counts = pc.value_counts(keys["series"]).flatten()
        frame = pc.index_in(keys["frame"], frames).to_numpy().astype(np.int64)
        return cls(dimensions, keys, frame, names.to_pylist(), offsets_of(counts.to_numpy()))

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def name(self) -> Ints:
        """For each column, a place in `names`."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.offsets))

    @property
    def codes(self) -> Ints:
        return self.dimensions.codes[:MOST_DIMENSIONS]

    def panels(self, window: Window, step: int) -> Iterator[Panel]:
        """The points in order of time. Of a series' points in one step, the last counts."""
        stamps, batches = window
        times = stamps[np.diff(stamps // step, prepend=stamps[:1] // step - 1) > 0]
        edges, numbers = offsets_of(np.array([len(b) for b in batches])), self._numbers(batches)
        rows = max(_CELLS // len(self), 1)
        for first in range(0, len(times), rows):
            time = times[first : first + rows]
            value = np.full((len(time), len(self)), np.nan)
            ends = np.minimum((time // step + 1) * step, stamps[-1] + 1)
            for batch, start in zip(batches, edges, strict=False):
                points = batch.time, batch.value, batch.offsets
                _fill(value, time[0], ends, points, numbers[start : start + len(batch)])
            yield Panel(time, value)

    def _numbers(self, batches: Sequence[SeriesBatch]) -> Ints:
        """The column of each of the batches' series; -1 for a total."""
        frames = pa.array([name for batch in batches for name in batch.frames], pa.string())
        series = pa.array([name for batch in batches for name in batch.series], pa.string())
        return series_numbers(pa.table({"frame": frames, "series": series}), self.keys)


@in_place
def _fill(
    cells: Floats, start: int, ends: Ints, points: tuple[Ints, Floats, Ints], column: Ints
) -> None:
    time, value, offsets = points
    for series in range(len(column)):
        row, stop = 0, offsets[series + 1]
        point = offsets[series] + np.searchsorted(time[offsets[series] : stop], start)
        while column[series] >= 0 and point < stop and time[point] < ends[-1]:
            while time[point] >= ends[row]:
                row += 1
            cells[row, column[series]] = value[point]
            point += 1
