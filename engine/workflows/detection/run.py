"""A detection run: brings the stored anomalies of the selected series up to date."""

import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from engine.core.output.words import stranded_note, too_short_note
from engine.core.parallel import in_parallel
from engine.core.progress import Progress, silent
from engine.core.results.runs import Detection
from engine.core.selection import Selection
from engine.core.time.calendars import unknown_holidays_note
from engine.detect.pipeline import minimum_length
from engine.detect.resuming import PIECE_POINTS, SERIES_POINTS
from engine.store.files.anomalies import replace_relations
from engine.store.files.parts import Content, partition_numbers
from engine.store.files.system import with_system_of
from engine.store.queries.scope import Scope
from engine.store.runs import Run
from engine.workflows.browsing.emptiness import why_not_judged
from engine.workflows.detection.expiring import too_short_keep_note, without_expired
from engine.workflows.detection.partition_task import detect_partitions
from engine.workflows.detection.system import detect_system
from engine.workflows.detection.task import PartitionResult, PartitionTask
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.contexts import context_of, fingerprint_of
from engine.workflows.site.models import detection_of
from engine.workflows.site.scoping import scopes_of, series_in
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot

# Each task threads its own kernels; a second keeps the cores busy while the first reads and writes.
_TASKS_AT_ONCE = 2
_OVERLAPPED = 30_000_000  # points


def detect(
    site: Site,
    selection: Selection,
    *,
    flush: bool = False,
    scheduler: str | None = None,
    wait: bool = True,
    progress: Progress = silent,
) -> Detection:
    """Detect in the selected series' whole history; times and kinds only narrow the report."""
    snapshot = site.snapshot()
    scopes_of(snapshot, selection)  # a selection that cannot be worked out should leave no trace
    with snapshot.store.runs.start("detect", wait, progress) as run:
        snapshot = site.snapshot()  # another run may have ended while this one waited
        scopes = [scope for scope in scopes_of(snapshot, selection) if scope.stored.stamps]
        local = scheduler is None
        tasks = [t for scope in scopes for t in _tasks(snapshot, scope, flush, local, run.token)]
        recomputed, notes = 0, why_not_judged(snapshot, selection)
        progress("Detecting", 0, len(tasks))
        due = sum(_points_due(s, fingerprint_of(snapshot, s.stored.name)) for s in scopes)
        with closing(_run(tasks, scheduler)) as results:
            # The system layer keeps only one core busy, so it runs while the tasks are under way,
            # unless both together would need much memory.
            first = list(islice(results, 1 if due < _OVERLAPPED else 0))
            judged = [
                detect_system(snapshot, s.stored.name, flush, run.token, progress) for s in scopes
            ]
            for done, result in enumerate(chain(first, results), start=1):
                for partition in result.partitions:
                    name = partition.observable
                    run.observables[name] = run.observables[name].with_partitions([partition])
                recomputed += result.series
                progress("Detecting", done, len(tasks))
        for home in judged:
            name = home.observable
            _store_relations(snapshot, run, name, notes)
            stored = run.observables[name]
            stored = stored.with_partitions([with_system_of(stored.partitions[0], home)])
            run.observables[name] = replace(stored, detected_at=time.time())
        after = _after(snapshot, run)
        for name in (scope.stored.name for scope in scopes):
            run.observables[name] = without_expired(after, name, run.token)
            notes += too_short_keep_note(after, name)
        detection = _report(snapshot, run, scopes, selection, recomputed, notes)
        run.summary = str(detection)
    return detection


def _after(snapshot: Snapshot, run: Run) -> Snapshot:
    """The workspace as it will be if the run ends now."""
    contents = replace(snapshot.contents, observables=dict(run.observables))
    return snapshot.supposing(contents=contents)


def _tasks(
    snapshot: Snapshot, scope: Scope, flush: bool, local: bool, token: str
) -> list[PartitionTask]:
    """One for each partition, unless they have so little to do that calls would be most of it."""
    name, partitions = scope.stored.name, [p for p in scope.partitions if p.parts]
    settings, context = detection_of(snapshot, name), context_of(snapshot, name)
    fingerprint = fingerprint_of(snapshot, name)
    size = 1
    if local and not flush:
        size = max(2 * PIECE_POINTS * len(partitions) // (_points_due(scope, fingerprint) + 1), 1)
    shared = scope.frames, scope.series, settings, context, fingerprint, scope.stored.horizon
    return [
        PartitionTask(
            partitions[first : first + size], *shared, scope.stored.kept_from, flush, token
        )
        for first in range(0, len(partitions), size)
    ]


def _points_due(scope: Scope, fingerprint: str) -> int:
    """Roughly, as if each series' rows were evenly spaced."""
    index = series_in(scope)
    first, last, changed = (index[name].to_numpy(float) for name in ("first", "last", "changed"))
    share = np.clip((last - changed) / np.maximum(last - first, 1), 0, 1)
    share[index["fingerprint"].to_numpy() != fingerprint] = 1
    return int(share @ index["points"].to_numpy()) + SERIES_POINTS * len(index)


def _run(
    tasks: list[PartitionTask], scheduler: str | None
) -> Generator[PartitionResult, None, None]:
    if scheduler is None:
        yield from in_parallel(detect_partitions, tasks, _TASKS_AT_ONCE)
    else:
        from engine.workflows.detection.cluster import on_cluster

        yield from on_cluster(tasks, scheduler)


def _store_relations(snapshot: Snapshot, run: Run, name: str, notes: list[str]) -> None:
    stored = run.observables[name]
    if not snapshot.settings.relations and not any(
        partition.holding(Content.RELATIONS) for partition in stored.partitions
    ):
        return
    from engine.workflows.analysis.relations import relation_findings

    findings = relation_findings(snapshot, name, notes.append)
    numbers = partition_numbers(findings["frame"].to_pylist(), len(stored.partitions))
    run.observables[name] = stored.with_partitions(
        replace_relations(partition, findings.filter(numbers == partition.number), run.token)
        for partition in stored.partitions
    )


def _report(
    snapshot: Snapshot,
    run: Run,
    scopes: list[Scope],
    selection: Selection,
    recomputed: int,
    notes: list[str],
) -> Detection:
    series = 0
    for scope in scopes:
        name, index = scope.stored.name, series_in(scope)
        observable, ends = snapshot.observable(name), index[["first", "last"]].to_numpy().ravel()
        series += len(index)
        needed = minimum_length(observable.detection)
        notes += too_short_note(name, index["points"].to_numpy(), needed)
        notes += unknown_holidays_note(name, ends, snapshot.clock(name), observable.schedule)
    notes += map(stranded_note, snapshot.stranded)
    anomalies, alerts = query_anomalies(_after(snapshot, run), selection).totals()
    return Detection(series, min(recomputed, series), anomalies, alerts, tuple(notes))
