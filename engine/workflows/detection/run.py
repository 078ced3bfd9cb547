"""A detection run: brings the stored anomalies of the selected series up to date."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from engine.core.output.words import count, too_short_note
from engine.core.parallel import in_parallel
from engine.core.progress import Progress, silent
from engine.core.selection import Selection
from engine.core.time.schedule import Schedule
from engine.detect.pipeline import Context, minimum_length
from engine.store.files.anomalies import replace_relations
from engine.store.files.parts import Content, partition_numbers
from engine.store.queries.anomaly_query import AnomalyQuery
from engine.store.queries.scope import Scope
from engine.store.runs import Run
from engine.workflows.detection.partition_task import (
    PartitionResult,
    PartitionTask,
    detect_partition,
)
from engine.workflows.site.scoping import series_in
from engine.workflows.site.site import Site

# Each task threads its own kernels; a second keeps the cores busy while the first reads and writes.
_TASKS_AT_ONCE = 2


@dataclass(frozen=True)
class Detection:
    """What a run did. The anomalies and alerts are all those of the selection, old and new."""

    series: int
    recomputed: int
    anomalies: int
    alerts: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        fresh = self.series - self.recomputed
        return (
            f"{count(self.anomalies, 'anomaly')} and {count(self.alerts, 'alert')} in "
            f"{count(self.series, 'series')}{f', {fresh:,} of them unchanged' if fresh else ''}."
        )


def detect(
    site: Site,
    selection: Selection,
    *,
    all_hours: bool = False,
    flush: bool = False,
    scheduler: str | None = None,
    wait: bool = True,
    progress: Progress = silent,
) -> Detection:
    """The selection's times and kinds only narrow the report: detectors see all the history."""
    site.scopes(selection)  # a selection that cannot be worked out should leave no trace
    with site.store.runs.start("detect", wait, progress) as run:
        scopes = [scope for scope in site.scopes(selection) if scope.stored.stamps]
        tasks = [task for s in scopes for task in _tasks(site, s, all_hours, flush, run.token)]
        recomputed, notes = 0, list[str]()
        progress("Detecting", 0, len(tasks))
        for done, result in enumerate(_run(tasks, scheduler), start=1):
            name = result.partition.observable
            run.observables[name] = run.observables[name].with_partitions([result.partition])
            recomputed += result.series
            progress("Detecting", done, len(tasks))
        for scope in scopes:
            name = scope.stored.name
            _store_relations(site, run, name, notes)
            run.observables[name] = replace(run.observables[name], detected_at=time.time())
        detection = _report(site, run, scopes, selection, recomputed, notes)
        run.summary = str(detection)
    return detection


def during_all_hours(context: Context) -> Context:
    if context.clock.daily:
        return context
    return replace(context, schedule=Schedule(timezone=context.schedule.timezone))


def _tasks(
    site: Site, scope: Scope, all_hours: bool, flush: bool, token: str
) -> list[PartitionTask]:
    name = scope.stored.name
    context = during_all_hours(site.context(name)) if all_hours else site.context(name)
    settings, fingerprint = site.observable(name).detection, site.fingerprint(name, context)
    return [
        PartitionTask(p, scope.frames, scope.series, settings, context, fingerprint, flush, token)
        for p in scope.partitions
        if p.parts
    ]


def _run(tasks: list[PartitionTask], scheduler: str | None) -> Iterator[PartitionResult]:
    if scheduler is None:
        return in_parallel(detect_partition, tasks, _TASKS_AT_ONCE)
    from engine.workflows.detection.cluster import on_cluster

    return on_cluster(tasks, scheduler)


def _store_relations(site: Site, run: Run, name: str, notes: list[str]) -> None:
    stored = run.observables[name]
    if not site.settings.relations and not any(
        partition.holding(Content.RELATIONS) for partition in stored.partitions
    ):
        return
    from engine.workflows.analysis.relations import relation_findings

    findings = relation_findings(site, name, notes.append)
    numbers = partition_numbers(findings["frame"].to_pylist(), len(stored.partitions))
    run.observables[name] = stored.with_partitions(
        replace_relations(partition, findings.filter(numbers == partition.number), run.token)
        for partition in stored.partitions
    )


def _report(
    site: Site,
    run: Run,
    scopes: list[Scope],
    selection: Selection,
    recomputed: int,
    notes: list[str],
) -> Detection:
    series = 0
    for scope in scopes:
        name, lengths = scope.stored.name, series_in(scope)["points"].to_numpy()
        series += len(lengths)
        notes += too_short_note(name, lengths, minimum_length(site.observable(name).detection))
    new = [replace(scope, stored=run.observables[scope.stored.name]) for scope in scopes]
    marks = [entry.mark for entry in site.labels()]
    anomalies, alerts = AnomalyQuery(new, selection, marks).totals()
    return Detection(series, min(recomputed, series), anomalies, alerts, tuple(notes))
