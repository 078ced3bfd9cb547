"""Brings an observable's departures up to date. It reads all frames, in order of time."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np
import pyarrow as pa

from engine.core.digest import digest
from engine.core.dimensions import Dimensions
from engine.core.errors import StoreError
from engine.core.progress import Progress
from engine.core.results.departures import DEPARTURES, SHARES
from engine.core.selection import EARLIEST, LATEST
from engine.core.time.clock import DAY
from engine.detect.checkpoints import RECENT_LAG
from engine.detect.kernel import source_digest
from engine.detect.system.checkpoints import Checkpoint, resume
from engine.detect.system.columns import Columns, Panel
from engine.detect.system.watcher import Watcher
from engine.store.files.index import KEY
from engine.store.files.parts import Content, Partition
from engine.store.files.system import read_basis, read_departures, without_system, write_system
from engine.store.files.values import read_in_time_order, read_values
from engine.store.observables import StoredObservable
from engine.workflows.detection.system_state import SavedSystem
from engine.workflows.site.contexts import context_of, system_fingerprint
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_keys

_PACE_ROWS, _PACE_SERIES = 25, 8  # the first rows of the earliest series tell the step


def detect_system(
    snapshot: Snapshot, name: str, flush: bool, token: str, progress: Progress
) -> Partition:
    """The observable's first partition, with what the system layer now finds."""
    stored, fingerprint = snapshot.stored[name], system_fingerprint(snapshot, name)
    home = stored.partitions[0]
    if fingerprint is None:
        return without_system(home)
    basis, known = {}, DEPARTURES.empty_table()
    with suppress(StoreError):  # then all is found anew
        known, basis = read_departures(home), {} if flush else read_basis(home)
    values = digest(
        sorted(p.path for each in stored.partitions for p in each.holding(Content.VALUES))
    )
    if (basis.get("fingerprint"), basis.get("values")) == (fingerprint, values):
        return home

    columns, keys = _columns(snapshot, name)
    pacers = _pacers(stored)
    stamp = digest(fingerprint, keys, pacers, source_digest())
    changed = min(int(stored.index["changed"].min()), basis.get("unsaved", EARLIEST))
    if basis.get("stamp") == stamp and changed > basis["paced_by"]:
        step, paced_by = basis["step"], basis["paced_by"]
    else:
        (step, paced_by), changed = _pace(stored, pacers, snapshot.clock(name).daily), EARLIEST
    settings, context = snapshot.observable(name).detection, context_of(snapshot, name)
    watcher = Watcher(columns, settings, context, snapshot.settings.incidents.budget, step)

    saved = SavedSystem(home, stamp, watcher)
    start, at_hand, first = _where_to_resume(saved, max(changed // step * step, EARLIEST))
    last = stored.horizon - 1 if context.unfinished else LATEST
    done = resume(watcher, start, chain(at_hand, _panels(stored, watcher, first, last, progress)))

    if not at_hand or done.recent.rows - start.rows >= RECENT_LAG:
        older = done.older or (saved.older() if at_hand else start)
        home, changed = saved.save(older, done.recent, done.since, token), LATEST
    departures = pa.concat_tables([known[: start.ended], *done.departures]).combine_chunks()
    shares = pa.table([columns.dimensions.frames, watcher.shares(done.newest)], schema=SHARES)
    is_same = basis and not (len(known) > start.ended or len(departures) > start.ended)
    basis = {"fingerprint": fingerprint, "values": values, "stamp": stamp, "step": step}
    basis |= {"paced_by": paced_by, "unsaved": min(changed, last)}
    return write_system(home, None if is_same else departures, shares, basis, token)


def _where_to_resume(saved: SavedSystem, changed: int) -> tuple[Checkpoint, list[Panel], int]:
    """The latest checkpoint before a change, the saved rows that still hold, and where they end."""
    if changed > EARLIEST and (recent := saved.recent()):
        checkpoint, since = recent
        if checkpoint.next_time <= changed:
            return checkpoint, [since.rows(since.time < changed)], changed
        if (older := saved.older()).next_time <= changed:
            return older, [], older.next_time
    return Checkpoint(saved.watcher.cold()), [], EARLIEST


def _panels(
    stored: StoredObservable, watcher: Watcher, first: int, last: int, progress: Progress
) -> Iterator[Panel]:
    for window in read_in_time_order(stored.partitions, first, last, watcher.step):
        for panel in watcher.columns.panels(window, watcher.step):
            progress("Judging the system", 0, None)
            yield panel


def _keys(snapshot: Snapshot, name: str) -> tuple[Dimensions, pa.Table]:
    return dimensions_of(snapshot, name), series_keys(snapshot, name)


@remembered(500, _keys)
def _columns(snapshot: Snapshot, name: str) -> tuple[Columns, str]:
    """With a digest of them."""
    dimensions, keys = _keys(snapshot, name)
    columns = Columns.of(keys, dimensions)
    return columns, digest(columns.keys.to_pydict(), columns.codes.tolist())


def _pacers(stored: StoredObservable) -> list[tuple[str, str]]:
    index = stored.index
    long = np.flatnonzero(index["points"].to_numpy() >= _PACE_ROWS)
    earliest = long[np.argsort(index["first"].to_numpy()[long], kind="stable")[:_PACE_SERIES]]
    return list(zip(*(index[name].take(earliest).tolist() for name in KEY), strict=True))


def _pace(stored: StoredObservable, pacers: list[tuple[str, str]], daily: bool) -> tuple[int, int]:
    """The step from row to row, and the time of the last row that it depends on."""
    if daily or not pacers:
        return DAY, EARLIEST
    steps, ends = [], []
    for partition in stored.partitions_of([frame for frame, _ in pacers]):
        batch = read_values(partition, pacers)
        for offset in batch.offsets[:-1]:
            time = batch.time[offset : offset + _PACE_ROWS]
            steps.append(np.quantile(np.diff(time), 0.5, method="lower"))
            ends.append(time[-1])
    return int(min(steps)), int(max(ends))
