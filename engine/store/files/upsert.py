"""Merges new points into a partition, rewriting as little as it can."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.core.selection import EARLIEST, LATEST
from engine.store.files.index import KEY, apply_changes, read_index, write_index
from engine.store.files.parts import Content, Partition, small_neighbours
from engine.store.files.values import read_at, read_parts, read_values, write_values


@dataclass(frozen=True)
class Tally:
    added: int = 0
    corrected: int = 0
    removed: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.added + other.added, self.corrected + other.corrected, self.removed + other.removed
        )


@dataclass(frozen=True)
class _Merged:
    """Old and new points side by side, one per time. NaN stands for no point."""

    batch: SeriesBatch
    differs: Bools
    gained: Ints  # 1 where a point is new, and -1 where one is removed


def upsert(partition: Partition, new: SeriesBatch, token: str) -> tuple[Partition, Tally]:
    """A value replaces the stored one at its time, and NaN removes it."""
    if not len(new.time):
        return partition, Tally()
    merged = _merge(read_at(partition, np.sort(pd.unique(new.time))), new)
    if not merged.differs.any():
        return partition, Tally()

    batch = merged.batch.where(merged.differs)
    first, last = int(batch.time.min()), int(batch.time.max())
    parts = partition.holding(Content.VALUES)
    replaced = [part for part in parts if part.last >= first and part.first <= last]
    batch = _merge(read_parts(partition, replaced), batch).batch if replaced else batch
    batch = batch.where(~np.isnan(batch.value))
    small = small_neighbours([part for part in parts if part.last < first], len(batch.time))
    batch = SeriesBatch.join([read_parts(partition, small), batch]) if small else batch
    partition = partition.swap(replaced + small, write_values(partition, batch, token))

    added, removed = int((merged.gained > 0).sum()), int((merged.gained < 0).sum())
    index = apply_changes(read_index(partition), _changes(merged))
    if removed:
        index = _with_true_spans(index.to_pandas(), partition)
    tally = Tally(added, int(merged.differs.sum()) - added - removed, removed)
    return write_index(partition, index, token), tally


def _merge(old: SeriesBatch, new: SeriesBatch) -> _Merged:
    if not len(old.time):
        present = ~np.isnan(new.value)
        return _Merged(new, present, present.astype(np.int64))
    both = SeriesBatch.join([old, new])
    flags = [
        replace(old, value=np.zeros(len(old.time))),
        replace(new, value=np.ones(len(new.time))),
    ]
    owners = both.owners
    order = np.lexsort((both.time, owners))  # stable, so an old point precedes its new twin
    time, value = both.time[order], both.value[order]
    is_new = SeriesBatch.join(flags).value[order] == 1
    has_twin = np.r_[False, (time[1:] == time[:-1]) & (owners[1:] == owners[:-1])]
    before = np.where(is_new, np.where(has_twin, np.roll(value, 1), np.nan), value)
    wins = ~np.roll(has_twin, -1)
    batch = replace(both, time=time, value=value).where(wins)
    before = before[wins]
    was_missing, is_missing = np.isnan(before), np.isnan(batch.value)
    differs = (before != batch.value) & ~(was_missing & is_missing)
    return _Merged(batch, differs, was_missing.astype(np.int64) - is_missing)


def _changes(merged: _Merged) -> pa.Table:
    changed = merged.batch.where(merged.differs)
    which = np.flatnonzero(changed.lengths)
    starts, stops = changed.offsets[which], changed.offsets[which + 1]
    return pa.table(
        {
            "frame": pa.array(changed.frames, pa.string()).take(which),
            "series": pa.array(changed.series, pa.string()).take(which),
            "points": np.add.reduceat(merged.gained[merged.differs], starts),
            "first": changed.time[starts],
            "last": changed.time[stops - 1],
            "changed": changed.time[starts],
        }
    )


def _with_true_spans(index: pd.DataFrame, partition: Partition) -> pd.DataFrame:
    """A removed point may have been the first or last of its series."""
    index = index.set_index(KEY).assign(first=LATEST, last=EARLIEST)
    batch = read_values(partition)
    index.loc[batch.keys, "first"] = batch.time[batch.offsets[:-1]]
    index.loc[batch.keys, "last"] = batch.time[batch.offsets[1:] - 1]
    return index.reset_index()
