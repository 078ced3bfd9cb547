"""Brings an observable's departures up to date. It reads all frames, in order of time."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.digest import digest
from engine.core.dimensions import Dimensions
from engine.core.errors import StoreError
from engine.core.progress import Progress
from engine.core.results.departures import DEPARTURES, SHARES, Ending
from engine.core.selection import EARLIEST, LATEST
from engine.core.time.clock import DAY
from engine.detect.checkpoints import RECENT_LAG
from engine.detect.kernel import source_digest
from engine.detect.system.checkpoints import Checkpoint, resume
from engine.detect.system.columns import Columns, Panel
from engine.detect.system.watcher import Watcher
from engine.store.files.index import KEY
from engine.store.files.parts import Content, Partition
from engine.store.files.system import (
    lasts_until,
    numbered,
    read_basis,
    read_numbered_departures,
    without_system,
    write_departures,
    write_shares,
)
from engine.store.files.values import read_in_time_order, read_values
from engine.store.observables import StoredObservable
from engine.workflows.detection.system_state import SavedSystem
from engine.workflows.site.contexts import context_of, system_fingerprint
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_keys

_PACE_ROWS, _PACE_SERIES = 25, 8  # the first rows of the earliest series tell the step
_FINAL = -1  # the number of a departure that was found before the latest cold start


class _Pace(NamedTuple):
    step: int  # from row to row
    pacers: str  # a digest of the series that told it
    last: int  # the time of the last row that it depends on


def detect_system(
    snapshot: Snapshot, name: str, flush: bool, token: str, progress: Progress
) -> Partition:
    """The observable's first partition, with what the system layer now finds."""
    stored, fingerprint = snapshot.stored[name], system_fingerprint(snapshot, name)
    home = stored.partitions[0]
    if fingerprint is None:
        return without_system(home)
    basis, known = {}, numbered(DEPARTURES.empty_table(), 0)
    with suppress(StoreError):  # then all is found anew
        known, basis = read_numbered_departures(home), {} if flush else read_basis(home)
    values = digest(
        sorted(p.path for each in stored.partitions for p in each.holding(Content.VALUES))
    )
    if (basis.get("fingerprint"), basis.get("values")) == (fingerprint, values):
        return home

    pace = _pace(stored, basis, snapshot.clock(name).daily)
    columns, stamp = _columns(snapshot, name), digest(fingerprint, pace.step, source_digest())
    settings, context = snapshot.observable(name).detection, context_of(snapshot, name)
    watcher = Watcher(columns, settings, context, snapshot.settings.incidents.budget, pace.step)
    changed = EARLIEST
    if basis.get("fingerprint") == fingerprint:
        changed = min(int(stored.index["changed"].min()), basis["unsaved"])

    saved = SavedSystem(home, stamp, watcher)
    start, at_hand, first = _where_to_resume(saved, changed, stored.kept_from)
    last = stored.horizon - 1 if context.unfinished else LATEST
    done = resume(watcher, start, chain(at_hand, _panels(stored, watcher, first, last, progress)))

    found = numbered(pa.concat_tables(done.departures), start.ended)
    final_before = max(min(basis.get("final_before", EARLIEST), changed), stored.kept_from)
    if not start.rows and stored.kept_from > EARLIEST:
        known, final_before = _made_final(known, min(changed, stored.horizon), stored.kept_from)
    stay, found = (
        _still_known(known, start.ended, final_before),
        found.filter(lasts_until(found, final_before)),
    )

    if not at_hand or saved.has_other_columns or done.recent.rows - start.rows >= RECENT_LAG:
        earlier = [each for each in saved.earlier() if 0 < each.rows <= start.rows]
        earlier = [done.older, *earlier] if done.older else earlier
        home = saved.save(earlier, done.recent, done.since, token)
        changed = LATEST
    if not start.rows or len(stay) < len(known) or len(found):
        home = write_departures(home, pa.concat_tables([stay, found]).combine_chunks(), token)
    shares = pa.table([columns.dimensions.frames, watcher.shares(done.newest)], schema=SHARES)
    basis = {"fingerprint": fingerprint, "values": values, "pace": pace}
    basis |= {"unsaved": min(changed, last), "final_before": final_before}
    return write_shares(home, shares, basis, token)


def _where_to_resume(
    saved: SavedSystem, changed: int, kept_from: int
) -> tuple[Checkpoint, list[Panel], int]:
    """The latest checkpoint before a change, the saved rows that still hold, and where they end."""
    step = saved.watcher.step
    changed = max(changed // step * step, EARLIEST)
    if changed > EARLIEST and (recent := saved.recent()):
        checkpoint, since = recent
        if checkpoint.next_time <= changed:
            return checkpoint, [since.rows(since.time < changed)], changed
        for checkpoint in saved.earlier():
            if kept_from <= checkpoint.next_time <= changed:
                return checkpoint, [], checkpoint.next_time
    return Checkpoint(saved.watcher.cold()), [], kept_from


def _made_final(known: pa.Table, changed: int, kept_from: int) -> tuple[pa.Table, int]:
    """For a cold start after rows have expired: what had ended rests on more history, and stays.

    With the time before which departures are final.
    """
    ongoing = known.filter(pc.field("ending") == Ending.NONE.value)["since"].to_numpy()
    numbers = pa.repeat(_FINAL, len(known))
    known = known.set_column(known.schema.get_field_index("number"), "number", numbers)
    return known, max(int(ongoing.min(initial=changed)), kept_from)


def _still_known(known: pa.Table, ended: int, final_before: int) -> pa.Table:
    """The departures that a pass from a checkpoint, by which so many had `ended`, leaves alone."""
    number = known["number"].to_numpy()
    return known.filter(
        np.where(number == _FINAL, ~lasts_until(known, final_before), number < ended)
    )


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
def _columns(snapshot: Snapshot, name: str) -> Columns:
    dimensions, keys = _keys(snapshot, name)
    return Columns.of(keys, dimensions)


def _pacers(stored: StoredObservable) -> list[tuple[str, str]]:
    index = stored.index
    long = np.flatnonzero(index["points"].to_numpy() >= _PACE_ROWS)
    earliest = long[np.argsort(index["first"].to_numpy()[long], kind="stable")[:_PACE_SERIES]]
    return list(zip(*(index[name].take(earliest).tolist() for name in KEY), strict=True))


def _pace(stored: StoredObservable, basis: dict[str, Any], daily: bool) -> _Pace:
    """The one in the basis, while the rows that told it are unchanged or once they have expired."""
    pacers = _pacers(stored)
    if daily or not pacers:
        return _Pace(DAY, "", EARLIEST)
    if "pace" in basis:
        known = _Pace(*basis["pace"])
        is_unchanged = known.pacers == digest(pacers) and stored.index["changed"].min() > known.last
        if is_unchanged or (known.pacers and stored.kept_from > EARLIEST):
            return known
    steps, ends = [], []
    for partition in stored.partitions_of([frame for frame, _ in pacers]):
        batch = read_values(partition, pacers)
        for offset in batch.offsets[:-1]:
            time = batch.time[offset : offset + _PACE_ROWS]
            steps.append(np.quantile(np.diff(time), 0.5, method="lower"))
            ends.append(time[-1])
    return _Pace(int(min(steps)), digest(pacers), int(max(ends)))
