"""Brings what a source gave into the store, inside a run."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.parallel import in_parallel
from engine.core.rows import Rows
from engine.core.time.clock import Stamps, fraction_digits
from engine.store.files.parts import Partition, partition_numbers
from engine.store.files.upsert import Tally, upsert
from engine.store.snapshot import StoredObservable

_STAMPS_IN_WORDS = {
    Stamps.DATES: "dates",
    Stamps.WALL: "times with no zone",
    Stamps.INSTANTS: "times with a zone",
}


def load(
    stored: StoredObservable, batches: Iterable[Rows], token: str
) -> tuple[StoredObservable, Tally]:
    total = Tally()
    for rows in batches:
        if not len(rows):
            continue
        stored = replace(
            stored,
            stamps=_common_stamps(stored, rows.stamps),
            digits=max(stored.digits, fraction_digits(rows.time)),
        )
        for partition, tally in _upsert_each(stored, rows, token):
            stored = stored.with_partitions([partition])
            total += tally
    return replace(stored, updated_at=time.time(), error=None), total


def _upsert_each(
    stored: StoredObservable, rows: Rows, token: str
) -> Iterator[tuple[Partition, Tally]]:
    frames = rows.frame.dictionary.to_pylist()
    numbers = partition_numbers(frames, len(stored.partitions))[rows.frame.indices.to_numpy()]

    def work(partition: Partition) -> tuple[Partition, Tally]:
        own = np.flatnonzero(numbers == partition.number)
        values = {name: column[own] for name, column in rows.values.items()}
        share = Rows(rows.stamps, rows.time[own], rows.frame.take(own), values)
        return upsert(partition, SeriesBatch.from_rows(share, keep_missing=True), token)

    return in_parallel(work, [stored.partitions[n] for n in np.flatnonzero(np.bincount(numbers))])


def _common_stamps(stored: StoredObservable, new: Stamps) -> Stamps:
    if stored.stamps in (None, new):
        return new
    if {stored.stamps, new} == {Stamps.DATES, Stamps.WALL}:
        return Stamps.WALL
    assert stored.stamps
    raise InputError(
        f"{stored.name!r} holds {_STAMPS_IN_WORDS[stored.stamps]}, but its new rows have "
        f"{_STAMPS_IN_WORDS[new]}. Set `timezone` to suit both, and run `tapewatch update --flush`."
    )
