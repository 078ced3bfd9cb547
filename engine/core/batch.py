"""Many series in flat arrays, so that a compiled kernel handles all of them in one call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from engine.core.arrays import Bools, Floats, Ints, offsets_of
from engine.core.rows import Rows
from engine.core.time.clock import DAY


@dataclass(frozen=True)
class SeriesBatch:
    """Many series in flat arrays.

    Series `i` holds the points `offsets[i]:offsets[i + 1]`, which may be none.

    Within a series, time strictly rises and every value is finite: missing points are absent.
    The arrays are contiguous and writable, since numba compiles anew for any other kind.
    """

    frames: Sequence[str]
    series: Sequence[str]
    offsets: Ints
    time: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        """The number of the series that each point lies in."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def keys(self) -> list[tuple[str, str]]:
        return list(zip(self.frames, self.series, strict=True))

    def owners_of(self, points: Ints) -> Ints:
        """The number of the series that each of these points lies in."""
        return np.searchsorted(self.offsets, points, side="right") - 1

    @classmethod
    def single(
        cls,
        value: ArrayLike,
        time: ArrayLike | None = None,
        frame: str = "All",
        series: str = "value",
    ) -> "SeriesBatch":
        """One series, by default a point a day. NaN and infinity are dropped."""
        values = np.array(value, dtype=np.float64)
        times = np.arange(len(values)) * DAY if time is None else np.array(time, dtype=np.int64)
        batch = cls([frame], [series], np.array([0, len(values)]), times, values)
        return batch.where(np.isfinite(values))

    @classmethod
    def from_rows(cls, rows: Rows, keep_missing: bool = False) -> "SeriesBatch":
        """Every series that has a point, ordered by frame and then by name.

        Only the store wants `keep_missing`: there a NaN removes the stored point.
        """
        names = np.array(rows.frame.dictionary.to_pylist(), dtype=object)
        frames, rank = np.unique(names, return_inverse=True)
        frame = rank[rows.frame.indices.to_numpy()]
        order = np.lexsort((rows.time, frame))
        offsets = offsets_of(np.bincount(frame, minlength=len(frames)))
        time = rows.time[order]
        columns = []
        for name in sorted(rows.values):
            value = rows.values[name][order]
            column = cls(list(frames), [name] * len(frames), offsets, time, value)
            columns.append(column if keep_missing else column.where(np.isfinite(value)))
        joined = cls.concat(columns)
        by_frame = np.arange(len(joined)).reshape(len(columns), len(frames)).T.ravel()
        return joined.take(by_frame[joined.lengths[by_frame] > 0])

    @classmethod
    def concat(cls, batches: Sequence["SeriesBatch"]) -> "SeriesBatch":
        if len(batches) == 1:
            return batches[0]
        no_ints = np.empty(0, dtype=np.int64)
        return cls(
            [frame for batch in batches for frame in batch.frames],
            [series for batch in batches for series in batch.series],
            offsets_of(np.concatenate([no_ints, *(batch.lengths for batch in batches)])),
            np.concatenate([no_ints, *(batch.time for batch in batches)]),
            np.concatenate([np.empty(0), *(batch.value for batch in batches)]),
        )

    @classmethod
    def join(cls, batches: Sequence["SeriesBatch"]) -> "SeriesBatch":
        """Join the pieces of each series, in the order given, and order the series by key."""
        pieces = cls.concat(batches)
        keys = pieces.keys
        order = sorted(range(len(keys)), key=keys.__getitem__)
        pieces = pieces.take(np.array(order, dtype=np.int64))
        starts = [i for i, piece in enumerate(order) if i == 0 or keys[piece] != keys[order[i - 1]]]
        return cls(
            [pieces.frames[i] for i in starts],
            [pieces.series[i] for i in starts],
            pieces.offsets[[*starts, len(order)]],
            pieces.time,
            pieces.value,
        )

    def as_table(self) -> pa.Table:
        """A row for each point."""
        owners = pa.array(self.owners)
        return pa.table(
            {
                "frame": pa.array(self.frames, pa.string()).take(owners),
                "series": pa.array(self.series, pa.string()).take(owners),
                "time": self.time,
                "value": self.value,
            }
        )

    def where(self, keep: Bools) -> "SeriesBatch":
        """The same series, with only these points."""
        if keep.all():
            return self
        offsets = offsets_of(keep)[self.offsets]
        return SeriesBatch(self.frames, self.series, offsets, self.time[keep], self.value[keep])

    def take(self, which: Ints) -> "SeriesBatch":
        """These series, whole."""
        if np.array_equal(which, np.arange(len(self))):
            return self
        if len(which) and (np.diff(which) == 1).all():
            first, end = which[0], which[-1] + 1
            offsets = self.offsets[first : end + 1]
            points = slice(offsets[0], offsets[-1])
            names = self.frames[first:end], self.series[first:end]
            return SeriesBatch(*names, offsets - offsets[0], self.time[points], self.value[points])
        return self.pieces(which, self.offsets[which], self.offsets[which + 1])

    def rows(self, first: Ints | int, end: Ints) -> "SeriesBatch":
        """The same series, each with only its own rows `first:end`."""
        starts = self.offsets[:-1]
        if not np.any(first) and np.array_equal(end, self.lengths):
            return self
        return self.pieces(np.arange(len(self)), starts + first, starts + end)

    def pieces(self, which: Ints, starts: Ints, stops: Ints) -> "SeriesBatch":
        """A series for each range of points; `which` names the series that each range lies in."""
        offsets = offsets_of(stops - starts)
        points = np.repeat(starts - offsets[:-1], stops - starts) + np.arange(offsets[-1])
        return SeriesBatch(
            [self.frames[i] for i in which],
            [self.series[i] for i in which],
            offsets,
            self.time[points],
            self.value[points],
        )


class Window(NamedTuple):
    """A span of time, and batches that hold all its points among others."""

    stamps: Ints  # every time in it at which there is a point
    batches: Sequence[SeriesBatch]  # a series may come in several pieces, in order
