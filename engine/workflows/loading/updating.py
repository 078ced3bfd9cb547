"""Fetches new and corrected rows, and brings them into the store."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError, StoreError, TapewatchError
from engine.core.key_columns import KeyColumns
from engine.core.parallel import in_parallel
from engine.core.patterns import NameFilter, matches
from engine.core.progress import Progress
from engine.core.results.runs import Update
from engine.core.rows import Rows
from engine.core.selection import Selection
from engine.core.time.clock import Stamps, fraction_digits
from engine.ingest.reader import SourceReading
from engine.settings import ObservableSettings
from engine.store.files.parts import Partition, partition_numbers
from engine.store.files.upsert import Tally, upsert
from engine.store.observables import StoredObservable
from engine.store.runs import Run
from engine.workflows.loading.sources import guesses_anew, open_source
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot

_POINTS_AT_ONCE = 2_000_000
_STAMPS_IN_WORDS = {
    Stamps.DATES: "dates",
    Stamps.WALL: "times with no zone",
    Stamps.INSTANTS: "times with a zone",
}


def update_observables(
    site: Site, wanted: NameFilter, flush: bool, progress: Progress, in_slices: bool = False
) -> list[Update]:
    """Update them in one run. A source that fails keeps its rows, and its update has the error.

    `in_slices` is for frequent updates: of a large overlap, each then reads only a part again.
    """
    snapshot = site.snapshot()
    _chosen(snapshot, wanted)  # a mistake should leave no trace
    with snapshot.store.runs.start("update", progress=progress) as run:
        snapshot = site.snapshot()  # another run may have ended while this one waited
        chosen = _chosen(snapshot, wanted)
        updates = [_update(snapshot, run, name, flush, progress, in_slices) for name in chosen]
        run.summary = " ".join(map(str, updates))
        run.status = "failed" if any(update.error for update in updates) else "done"
    return updates


def _chosen(snapshot: Snapshot, wanted: NameFilter) -> list[str]:
    names = list(snapshot.settings.observables)
    chosen = list(compress(names, matches(names, Selection(observable=wanted).observable)))
    if not chosen:
        known = f"There are {', '.join(names)}" if names else "Add one with `tapewatch add`"
        raise InputError(f"No observable is selected. {known}.")
    return chosen


def _update(
    snapshot: Snapshot, run: Run, name: str, flush: bool, progress: Progress, in_slices: bool
) -> Update:
    observable = snapshot.observable(name)
    if not observable.source.can_be_read:
        return Update(name, notes=("It is fed from Python, so there is nothing to fetch.",))
    before = run.observables.get(name) or snapshot.store.new_observable(name)
    stored = before
    if flush:
        kept = {"guesses_anew": guesses_anew(before)}
        stored = replace(snapshot.store.new_observable(name), bookmark=kept)
    cursor = (stored.bookmark or {}).get("cursor")
    try:
        connection = snapshot.settings.connection
        reading = open_source(
            observable, None, snapshot.root, connection, cursor, progress, stored, in_slices
        )
        return store_reading(run, stored, observable, reading, reading.batches)
    except StoreError:
        raise
    except TapewatchError as error:
        run.observables[name] = replace(before, error=str(error))
        return Update(name, error=error)


def store_reading(
    run: Run,
    stored: StoredObservable,
    observable: ObservableSettings,
    reading: SourceReading,
    batches: Iterable[Rows],
) -> Update:
    """Merge a reading's batches into `stored`, and put the result in the run."""
    name, zone = stored.name, (stored.bookmark or {}).get("timezone", observable.timezone)
    if stored.stamps not in (None, Stamps.DATES) and zone != observable.timezone:
        raise InputError(
            f"{name!r} was read with timezone {zone or 'unset'}, which has since changed. "
            "Set it back, or run `tapewatch update --flush` to read everything anew."
        )
    stored, tally = _load(stored, batches, run.token)
    key = KeyColumns.from_json((stored.bookmark or {}).get("key")).followed_by(reading.key)
    bookmark = {
        "cursor": reading.cursor,
        "timezone": observable.timezone,
        "set_aside": reading.set_aside,
        "key": key.to_json(),
        "guesses_anew": guesses_anew(stored),
    }
    notes = tuple(reading.notes)
    run.observables[name] = replace(stored, bookmark=bookmark, notes=notes or stored.notes)
    return Update(name, tally.added, tally.corrected, tally.removed, notes)


def _load(
    stored: StoredObservable, batches: Iterable[Rows], token: str
) -> tuple[StoredObservable, Tally]:
    total = Tally()
    for rows in _gathered(batches):
        stored = replace(
            stored,
            stamps=_common_stamps(stored, rows.stamps),
            digits=max(stored.digits, fraction_digits(rows.time)),
        )
        rows = _taken(rows, np.flatnonzero(rows.time >= stored.kept_from))
        for partition, tally in _upsert_each(stored, rows, token):
            stored = stored.with_partitions([partition])
            total += tally
    return replace(stored, updated_at=time.time(), error=None), total


def _gathered(batches: Iterable[Rows]) -> Iterator[Rows]:
    """Joins batches that follow each other in time, since storing costs much for each."""
    held: list[Rows] = []
    for rows in filter(len, batches):
        if held and not (
            (rows.stamps, rows.values.keys()) == (held[0].stamps, held[0].values.keys())
            and rows.time.min() > held[-1].time.max()
        ):
            yield _joined(held)
            held = []
        held.append(rows)
        if sum(map(len, held)) * len(rows.values) >= _POINTS_AT_ONCE:
            yield _joined(held)
            held = []
    if held:
        yield _joined(held)


def _joined(batches: list[Rows]) -> Rows:
    if len(batches) == 1:
        return batches[0]
    time = np.concatenate([rows.time for rows in batches])
    frame = pa.concat_arrays([rows.frame for rows in batches])
    names = batches[0].values
    values = {name: np.concatenate([rows.values[name] for rows in batches]) for name in names}
    return Rows(batches[0].stamps, time, frame, values)


def _taken(rows: Rows, which: Ints) -> Rows:
    if len(which) == len(rows):
        return rows
    values = {name: column[which] for name, column in rows.values.items()}
    return Rows(rows.stamps, rows.time[which], rows.frame.take(which), values)


def _upsert_each(
    stored: StoredObservable, rows: Rows, token: str
) -> Iterator[tuple[Partition, Tally]]:
    frames = rows.frame.dictionary.to_pylist()
    numbers = partition_numbers(frames, len(stored.partitions))[rows.frame.indices.to_numpy()]

    def work(partition: Partition) -> tuple[Partition, Tally]:
        share = _taken(rows, np.flatnonzero(numbers == partition.number))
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
