"""Takes points in any order and gives them back in order of time, with bounded memory."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.time.clock import Stamps
from engine.ingest.points import Points, concat

HELD_CELLS = 24_000_000  # times, frames and values in memory; more than that wait on disk
BATCH_CELLS = 6_000_000
_FENCE = 1024  # rows from one noted time of a run on disk to the next

Rank = tuple[int, int]
"""Orders parts, since of two rows for one frame and time the later wins."""


@dataclass(frozen=True)
class _Run:
    """A part on disk, sorted by time."""

    like: Points  # its stamps, frames and series, with no rows
    offset: int
    rows: int
    fences: Ints
    last: int

    @property
    def record(self) -> np.dtype[Any]:
        return _record(len(self.like.values))


def _record(series: int) -> np.dtype[Any]:
    return np.dtype([("time", "i8"), ("frame", "i4"), ("values", "f8", (series,))])


class Spool:
    def __init__(self) -> None:
        self._held: dict[Rank, Points] = {}
        self._cells = 0
        self._runs: dict[Rank, _Run] = {}
        self._file: IO[bytes] | None = None

    def close(self) -> None:
        if self._file:
            self._file.close()

    @property
    def is_one_batch(self) -> bool:
        return not self._runs

    @property
    def frames(self) -> set[str]:
        parts = [*self._held.values(), *(run.like for run in self._runs.values())]
        return {frame for points in parts for frame in points.frames}

    def add(self, rank: Rank, points: Points) -> None:
        self._held[rank] = points
        self._cells += len(points) * (2 + len(points.values))
        if self._runs or (self._cells > HELD_CELLS and len(self._held) > 1):
            while self._held:
                self._write(*self._held.popitem())

    def restamp(self, stamps: Stamps, convert: Callable[[Rank, Points], Points]) -> None:
        """Convert the parts that have another kind of stamps."""
        for rank in [rank for rank, held in self._held.items() if held.stamps is not stamps]:
            self._held[rank] = convert(rank, self._held[rank])
        for rank in [rank for rank, run in self._runs.items() if run.like.stamps is not stamps]:
            run = self._runs.pop(rank)
            self._write(rank, convert(rank, self._read(run, 0, run.rows)))

    def batches(self, width: int) -> Iterator[Points]:
        """Each has every row of its buckets of this width, and every series."""
        if self.is_one_batch:
            if self._held:
                yield concat([self._held.pop(rank) for rank in sorted(self._held)])
            return
        runs = [self._runs[rank] for rank in sorted(self._runs)]
        series = {name: np.empty(0) for run in runs for name in run.like.values}
        every = replace(runs[0].like, frames=[], values=series)
        cuts = _cuts(runs, BATCH_CELLS // (2 + len(series)), width)
        for first, stop in zip(cuts, [*cuts[1:], None], strict=True):
            near = (r for r in runs if r.last >= first and (stop is None or r.fences[0] < stop))
            yield concat([every, *(self._between(run, first, stop) for run in near)])

    def _write(self, rank: Rank, points: Points) -> None:
        if not len(points):
            return
        if (points.time[1:] < points.time[:-1]).any():
            points = points.take(np.argsort(points.time, kind="stable"))
        records = np.empty(len(points), _record(len(points.values)))
        records["time"], records["frame"] = points.time, points.frame
        for place, cells in enumerate(points.values.values()):
            records["values"][:, place] = cells
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            offset = self._file.seek(0, 2)
            self._file.write(records.view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"So many rows must wait on disk, which failed: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        like = points.take(np.empty(0, np.int64))
        like = replace(like, frames=list(map(sys.intern, points.frames)))
        fences = points.time[::_FENCE].copy()
        self._runs[rank] = _Run(like, offset, len(points), fences, int(points.time[-1]))

    def _between(self, run: _Run, first: int, stop: int | None) -> Points:
        low = max(int(np.searchsorted(run.fences, first)) - 1, 0) * _FENCE
        high = run.rows if stop is None else int(np.searchsorted(run.fences, stop)) * _FENCE
        points = self._read(run, low, min(high, run.rows))
        return points.between(first, None if stop is None else stop - 1)

    def _read(self, run: _Run, low: int, high: int) -> Points:
        assert self._file
        self._file.seek(run.offset + low * run.record.itemsize)
        records = np.frombuffer(self._file.read((high - low) * run.record.itemsize), run.record)
        values = dict(zip(run.like.values, records["values"].T, strict=True))
        return replace(run.like, time=records["time"], frame=records["frame"], values=values)


def _cuts(runs: list[_Run], rows: int, width: int) -> list[int]:
    """Where batches of about so many rows start."""
    fences = np.concatenate([run.fences for run in runs])
    sizes = np.concatenate([np.diff(np.r_[: run.rows : _FENCE, run.rows]) for run in runs])
    order = np.argsort(fences)
    batch = (np.cumsum(sizes[order]) - sizes[order]) // max(rows, 1)
    starts = fences[order][np.diff(batch, prepend=-1) > 0]
    return [int(start) for start in np.unique(starts // width * width)]
