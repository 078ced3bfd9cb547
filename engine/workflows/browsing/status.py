"""How the observables and the watch are doing."""

from collections import defaultdict
from contextlib import suppress

from engine.core.errors import StoreError
from engine.core.results.incidents import FailedSends, WatchState, WatchStatus
from engine.core.results.views import ObservableStatus
from engine.detect.pipeline import minimum_length
from engine.store.catalog.rounds import Pulse
from engine.store.files.index import is_stale
from engine.store.files.system import read_basis
from engine.store.observables import StoredObservable
from engine.workflows.site.contexts import fingerprint_of, system_fingerprint
from engine.workflows.site.snapshot import Snapshot, remembered


def _data_version(snapshot: Snapshot) -> object:
    """What a status depends on: the results, and also a source's notes and errors."""
    return snapshot.results_version, snapshot.contents.versions["data"]


@remembered(1, _data_version)
def observable_statuses(snapshot: Snapshot) -> list[ObservableStatus]:
    return [_status(snapshot, name) for name in snapshot.settings.observables]


def _status(snapshot: Snapshot, name: str) -> ObservableStatus:
    stored = snapshot.stored.get(name) or snapshot.store.new_observable(name)
    index, needed = stored.index, minimum_length(snapshot.observable(name).detection)
    return ObservableStatus(
        name=name,
        source=snapshot.observable(name).source.description,
        clock=snapshot.clock(name),
        frames=index["frame"].nunique(),
        series=tuple(sorted(index["series"].unique())),
        points=int(index["points"].sum()),
        first=int(index["first"].min()) if len(index) else None,
        last=int(index["last"].max()) if len(index) else None,
        stale=_stale_series(snapshot, stored),
        notes=stored.notes,
        error=stored.error,
        updated_at=stored.updated_at,
        detected_at=stored.detected_at,
        all_series=len(index),
        too_short=int((index["points"] < needed).sum()),
        points_needed=needed,
    )


def _stale_series(snapshot: Snapshot, stored: StoredObservable) -> int:
    """All of them, if it is only the settings of the system layer that have changed."""
    if stale := int(is_stale(stored.index, fingerprint_of(snapshot, stored.name)).sum()):
        return stale
    with suppress(StoreError):
        used = read_basis(stored.partitions[0]).get("fingerprint")
        if used == system_fingerprint(snapshot, stored.name):
            return 0
    return len(stored.index)


def watch_status(snapshot: Snapshot, at: float) -> WatchStatus:
    notices, failing = snapshot.store.notices, defaultdict(list)
    for notice in notices.failing():
        failing[notice.destination_name].append(str(notice.error))
    failures = (FailedSends(name, len(errors), errors[0]) for name, errors in failing.items())
    pulse = snapshot.store.rounds.pulse()
    return WatchStatus(pulse.ended_at, tuple(failures), _watch_state(pulse, at), pulse.seconds)


def _watch_state(pulse: Pulse, at: float) -> WatchState:
    if pulse.due_at is not None and at <= pulse.due_at:
        return "running"
    if pulse.goes_on:
        return "stalled"
    return "never" if pulse.ended_at is None else "stopped"
