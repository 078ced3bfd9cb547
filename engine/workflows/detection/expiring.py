"""Applies an observable's `keep`. It follows detection, so that no row expires unjudged."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.parallel import in_parallel
from engine.core.results.incidents import Incident
from engine.core.selection import EARLIEST, LATEST
from engine.core.time.clock import DAY
from engine.core.time.durations import nanoseconds
from engine.detect.pipeline import minimum_length
from engine.store.files.expiry import HELD, expire, is_held
from engine.store.files.index import KEY, is_stale, read_index
from engine.store.files.parts import Partition
from engine.store.files.system import (
    lasts_until,
    read_basis,
    read_departures,
    read_numbered_departures,
    write_departures,
)
from engine.store.observables import StoredObservable
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.incidents.dismissals import normal_labels
from engine.workflows.incidents.grouped import grouped, grouped_with_dismissed
from engine.workflows.incidents.subjects import window_around
from engine.workflows.site.contexts import fingerprint_of
from engine.workflows.site.labels import label_table
from engine.workflows.site.snapshot import Snapshot

_STEPS = 16  # rows expire a day's worth at a time, or this part of a shorter `keep`
_RHYTHM_DAYS = 28  # in which the rhythms of the day and the week are learnt


def without_expired(snapshot: Snapshot, name: str, token: str) -> StoredObservable:
    """The observable, once what is older than its `keep` has gone."""
    stored = snapshot.stored[name]
    cut = _cut(snapshot, name)
    if cut <= stored.kept_from or is_stale(stored.index, fingerprint_of(snapshot, name)).any():
        return stored
    held = pa.concat_tables([_held(snapshot, name, cut), _last_rows_in_departures(stored, cut)])
    saves_state = snapshot.observable(name).detection.alerts.enabled

    def work(partition: Partition) -> Partition:
        return expire(partition, cut, _needed_from(partition, cut, saves_state), held, token)

    stored = stored.with_partitions(in_parallel(work, [p for p in stored.partitions if p.parts]))
    home = _expire_departures(stored.partitions[0], cut, held, token)
    return replace(stored.with_partitions([home]), kept_from=cut)


def too_short_keep_note(snapshot: Snapshot, name: str) -> list[str]:
    observable, index = snapshot.observable(name), snapshot.stored[name].index
    if not observable.keep or index.empty:
        return []
    keep, needed = nanoseconds(observable.keep), minimum_length(observable.detection)
    longest = index.loc[index["points"].idxmax()]
    step = (longest["last"] - longest["first"]) / max(longest["points"] - 1, 1)
    if keep < needed * step:
        problem = f"is less than the {needed} rows that the detectors need, so that many stay"
    elif keep < _RHYTHM_DAYS * DAY and observable.detection.alerts.enabled:
        problem = (
            f"is less than the {_RHYTHM_DAYS} days in which rhythms are learnt, so there will be "
            "more false alarms for a while after a change of settings, an upgrade or a restore"
        )
    else:
        return []
    return [f"{name}: keep = {observable.keep} {problem}. Raise it."]


def _cut(snapshot: Snapshot, name: str) -> int:
    """The time before which rows may expire by now."""
    stored, observable = snapshot.stored[name], snapshot.observable(name)
    if not observable.keep or stored.index.empty:
        return EARLIEST
    keep, needed = nanoseconds(observable.keep), minimum_length(observable.detection)
    newest = min(stored.horizon, time.time_ns() + DAY)  # a row dated ahead must not expire others
    step = min(keep // _STEPS + 1, DAY)
    if (newest - keep) // step * step <= stored.kept_from:  # as in most rounds
        return EARLIEST
    if len(times := outline_of(snapshot, name).times) <= needed:
        return EARLIEST
    unsaved = read_basis(stored.partitions[0]).get("unsaved", LATEST)
    cut = min(newest - keep, int(times[-needed]), unsaved) // step * step
    return cut if cut > stored.index["first"].min() else EARLIEST


def _needed_from(partition: Partition, cut: int, saves_state: bool) -> Ints:
    """For each series, the first time that its next detection reads."""
    index = read_index(partition)
    if saves_state:
        return np.asarray(index["unsaved"].to_numpy())
    resumes = (index["lead_row"].to_numpy() > 0) & (index["last"].to_numpy() >= cut)
    return np.where(resumes, index["lead_time"].to_numpy(), LATEST)


def _held(snapshot: Snapshot, name: str, cut: int) -> pa.Table:
    """What the charts of labels, and of incidents with labels or notes, show before the cut."""
    outline, spans = outline_of(snapshot, name), set()
    for label in label_table(snapshot, name).select(["frame", "series", "time"]).to_pylist():
        window = window_around(outline, label["time"], label["time"])
        spans.add((label["frame"], label["series"], *window))
    for incident in _cared_for(snapshot):
        if keys := {alert.key for alert in incident.alerts if alert.key.observable == name}:
            window = window_around(outline, *incident.span_on(outline.clock))
            spans |= {(key.frame, key.series, *window) for key in keys}
    rows = [dict(zip(HELD.names, span, strict=True)) for span in spans if span[2] < cut]
    return pa.Table.from_pylist(rows, HELD)


def _cared_for(snapshot: Snapshot) -> Iterator[Incident]:
    """The incidents that have a state, a note or a label."""
    if not (snapshot.contents.incident_notes or snapshot.contents.labels):
        return
    found = grouped(snapshot)
    noted = np.array(list(found.notes(snapshot.contents.incident_notes)), np.int64)
    confirmed = found.grouping.holding(found.alerts.is_confirmed)
    yield from found.incidents(np.union1d(noted, confirmed), {})
    if normal_labels(snapshot):
        whole = grouped_with_dismissed(snapshot)
        yield from whole.incidents(whole.grouping.holding(whole.alerts.is_normal), {})
        yield from whole.incidents(np.array(list(whole.dismissals), np.int64), {})


def _last_rows_in_departures(stored: StoredObservable, cut: int) -> pa.Table:
    """A series that has fallen silent stays for as long as a departure names it."""
    table = read_departures(stored.partitions[0])
    named = table.filter(lasts_until(table, cut)).select(KEY).to_pandas().drop_duplicates()
    silent = stored.index[stored.index["last"] < cut].merge(named)
    spans = silent.assign(first=silent["last"])[HELD.names]
    return pa.Table.from_pandas(spans, HELD, preserve_index=False)


def _expire_departures(home: Partition, cut: int, held: pa.Table, token: str) -> Partition:
    table = read_numbered_departures(home)
    since, last = table["since"].to_numpy(), table["last"].to_numpy()
    stays = lasts_until(table, cut) | is_held(table, since, last, held)
    return home if stays.all() else write_departures(home, table.filter(stays), token)
