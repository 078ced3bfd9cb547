"""Reads and writes a partition's values. Each part is ordered by frame, series and time."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from engine.core.arrays import Ints, sorted_union
from engine.core.batch import SeriesBatch, Window
from engine.core.parallel import in_parallel
from engine.core.selection import EARLIEST, LATEST
from engine.store.files.parts import Content, Part, Partition, open_parquet, time_slices

Key = tuple[str, str]
_FEW_ROWS = 1000


def read_values(
    partition: Partition,
    keys: Collection[Key] | None = None,
    first: int = EARLIEST,
    last: int = LATEST,
) -> SeriesBatch:
    """These series, or all, ordered by key. A series with no point in the span is left out."""
    parts = [p for p in partition.holding(Content.VALUES) if p.last >= first and p.first <= last]
    batch = read_parts(partition, parts, keys)
    if any(part.first < first or part.last > last for part in parts):
        batch = batch.where((batch.time >= first) & (batch.time <= last))
    return batch.take(np.flatnonzero(batch.lengths))


def read_at(partition: Partition, times: Ints) -> SeriesBatch:
    """All points at these times, which are sorted, and perhaps some between them."""
    pieces = []
    for part in partition.holding(Content.VALUES):
        own = times[times.searchsorted(part.first) : times.searchsorted(part.last, "right")]
        for piece in _row_groups(partition, part, None) if len(own) else ():
            pieces.append(piece.where((piece.time >= own[0]) & (piece.time <= own[-1])))
    return SeriesBatch.join(pieces)


def write_values(partition: Partition, batch: SeriesBatch, token: str) -> list[Part]:
    slices = time_slices(batch.time)
    return [
        partition.write(Content.VALUES, batch.where(slices == number).as_table(), token)
        for number in np.flatnonzero(np.bincount(slices))
    ]


def read_since(
    partition: Partition, starts: Mapping[Key, int], earlier: SeriesBatch | None = None
) -> SeriesBatch:
    """These series, each from its own time on and after its `earlier` rows, ordered by key."""
    pieces = [] if earlier is None else [earlier]
    for part in partition.holding(Content.VALUES):
        frames = sorted({frame for (frame, _), start in starts.items() if start <= part.last})
        for piece in _row_groups(partition, part, frames) if frames else ():
            first = np.array([starts.get(key, LATEST) for key in piece.keys])
            if first.max() > part.first:
                piece = piece.where(piece.time >= np.repeat(first, piece.lengths))
            pieces.append(piece.take(np.flatnonzero(piece.lengths)))
    return SeriesBatch.join(pieces)


def read_in_time_order(
    partitions: Sequence[Partition], first: int, last: int, step: int
) -> Iterator[Window]:
    """All points, in windows that split no step. About a part of each partition is held at once."""
    waiting = [
        [part for part in own.holding(Content.VALUES) if part.last >= first and part.first <= last]
        for own in partitions
    ]
    held: list[tuple[Ints, SeriesBatch]] = []  # each with its times

    def read(number: int) -> tuple[Ints, SeriesBatch]:
        batch = read_parts(partitions[number], [waiting[number].pop(0)])
        return np.sort(pd.unique(batch.time)), batch

    while any(waiting):
        nearest = min(parts[0].first for parts in waiting if parts)
        due = [n for n, parts in enumerate(waiting) if parts and parts[0].first < nearest + step]
        held += in_parallel(read, due)
        # Up to the first part that is not yet read, every row is at hand.
        end = min([last, *(parts[0].first // step * step - 1 for parts in waiting if parts)])
        if end >= first:
            stamps = sorted_union(*(time[(time >= first) & (time <= end)] for time, _ in held))
            yield Window(stamps, [batch for _, batch in held])
            first = end + 1
        held = [(time, batch) for time, batch in held if time[-1] >= first]


def read_parts(
    partition: Partition, parts: Sequence[Part], keys: Collection[Key] | None = None
) -> SeriesBatch:
    wanted = None if keys is None else set(keys)
    frames = None if keys is None else sorted({frame for frame, _ in keys})
    pieces = []
    for part in parts:
        for piece in _row_groups(partition, part, frames):
            if wanted is not None:
                piece = piece.take(np.flatnonzero([key in wanted for key in piece.keys]))
            pieces.append(piece)
    return SeriesBatch.join(pieces)


def _row_groups(
    partition: Partition, part: Part, frames: list[str] | None
) -> Iterator[SeriesBatch]:
    if part.rows <= _FEW_ROWS:
        yield _as_batch(partition.read(part))
        return
    with open_parquet(partition.file(part), ["frame", "series"]) as file:
        for number in range(file.num_row_groups):
            if frames is None or _may_hold(file.metadata.row_group(number), frames):
                yield _as_batch(file.read_row_group(number, use_threads=False))


def _may_hold(group: pq.RowGroupMetaData, frames: list[str]) -> bool:
    known = group.column(0).statistics
    if known is None or not known.has_min_max:
        return True
    nearest = bisect_left(frames, known.min)
    return nearest < len(frames) and frames[nearest] <= known.max


def _as_batch(table: pa.Table) -> SeriesBatch:
    frame, series = (
        table[name].combine_chunks().dictionary_encode() for name in ("frame", "series")
    )
    same = np.diff(frame.indices.to_numpy()) == 0
    same &= np.diff(series.indices.to_numpy()) == 0
    starts = np.flatnonzero(np.r_[True, ~same])
    return SeriesBatch(
        frame.take(starts).dictionary_decode().to_pylist(),
        series.take(starts).dictionary_decode().to_pylist(),
        np.append(starts, len(table)),
        np.array(table["time"].to_numpy()),
        np.array(table["value"].to_numpy()),
    )
