"""Takes a partition's old values and anomalies away, but for those in spans that are held."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.core.results.findings import series_numbers
from engine.core.selection import LATEST
from engine.store.files.index import KEY, read_index, with_values, write_index
from engine.store.files.parts import FOUND, PART_ROWS, Content, Partition
from engine.store.files.values import read_parts, write_values

HELD = pa.schema(
    [("frame", pa.string()), ("series", pa.string()), ("first", pa.int64()), ("last", pa.int64())]
)
"""Spans of single series that never expire."""


def expire(
    partition: Partition, cut: int, needed_from: Ints, held: pa.Table, token: str
) -> Partition:
    """Without what lies before `cut`. A series that has no value left goes altogether.

    `needed_from` has, for each series of the index, the time from which its values must stay.
    """
    index = read_index(partition)
    keys = index.select(KEY)
    partition, gone, first = _expire_values(
        partition, keys, np.minimum(needed_from, cut), cut, held, token
    )
    points, old_first = index["points"].to_numpy() - gone, index["first"].to_numpy()
    # Where no value is left in the parts that were read, the first one lies in a later part.
    first = np.where(gone == 0, old_first, np.where(first == LATEST, cut, first))
    changes = {"points": points, "first": first, "expired": index["expired"].to_numpy() + gone}
    index = with_values(index, slice(None), changes).filter(points > 0)

    def stays(found: pa.Table) -> Bools:
        since, until = found["since"].to_numpy(), found["until"].to_numpy()
        is_recent = np.maximum(until, found["time"].to_numpy()) >= cut
        has_values = series_numbers(found, index) >= 0
        return has_values & (is_recent | is_held(found, since, until, held))

    partition = with_anomalies_where(partition, cut, stays, token)
    return write_index(partition, index, token) if gone.any() else partition


def with_anomalies_where(
    partition: Partition, before: int, stays: Callable[[pa.Table], Bools], token: str
) -> Partition:
    """Sift the parts of anomalies that begin before a time, and merge what is left of them."""
    for content in FOUND:
        old = [part for part in partition.holding(content) if part.first < before]
        tables = [table.filter(stays(table)) for table in map(partition.read, old)]
        if sum(map(len, tables)) < sum(part.rows for part in old):
            if sum(map(len, tables)) <= PART_ROWS:
                tables = [pa.concat_tables(tables)]
            new = [partition.write(content, table, token) for table in tables if len(table)]
            partition = partition.swap(old, new)
    return partition


def is_held(rows: pa.Table, since: Ints, until: Ints, held: pa.Table) -> Bools:
    """Whether each row, which has a frame and a series, touches one of its series' spans."""
    return _touching(series_numbers(rows, held), since, until, held)


def _expire_values(
    partition: Partition, keys: pa.Table, cuts: Ints, cut: int, held: pa.Table, token: str
) -> tuple[Partition, Ints, Ints]:
    """With the values that each series lost, and its first that is left in the parts read."""
    gone, first = np.zeros(len(keys), np.int64), np.full(len(keys), LATEST)
    old, left = [], []
    for part in partition.holding(Content.VALUES):
        if part.first >= cut:
            break
        batch = read_parts(partition, [part])
        own = pa.table({"frame": batch.frames, "series": batch.series})
        number, owners = series_numbers(own, keys), batch.owners
        stays = batch.time >= cuts[number][owners]
        stays |= _touching(series_numbers(own, held)[owners], batch.time, batch.time, held)
        rest = batch.where(stays)
        gone[number] += batch.lengths - rest.lengths
        np.minimum.at(first, number[rest.owners], rest.time)
        old.append(part)
        left.append(rest)
    if gone.any():
        partition = partition.swap(old, write_values(partition, SeriesBatch.join(left), token))
    return partition, gone, first


def _touching(owner: Ints, since: Ints, until: Ints, held: pa.Table) -> Bools:
    """`owner` is, for each row, the first of the spans of its series, or -1."""
    touching, rows = np.zeros(len(owner), bool), np.flatnonzero(owner >= 0)
    rows = rows[np.argsort(owner[rows], kind="stable")]
    starts, ends = (
        owner[rows].searchsorted(series_numbers(held, held), side) for side in ("left", "right")
    )
    first, last = held["first"].to_numpy(), held["last"].to_numpy()
    for span in np.flatnonzero(starts < ends):
        own = rows[starts[span] : ends[span]]
        touching[own] |= (until[own] >= first[span]) & (since[own] <= last[span])
    return touching
