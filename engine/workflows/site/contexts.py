"""What decides an observable's anomalies, its values aside: its settings and its timetable."""

from dataclasses import replace

import pyarrow.compute as pc

from engine.core.digest import digest
from engine.core.patterns import matches
from engine.core.time.schedule import Schedule
from engine.core.vocabulary import Label
from engine.detect.alerting.context import Context
from engine.detect.settings import DetectionSettings
from engine.detect.timetable import Timetable
from engine.workflows.site.labels import label_table
from engine.workflows.site.models import detection_of
from engine.workflows.site.snapshot import Snapshot, remembered

RESULTS_VERSION = 2
"""Raise this when a change to the algorithms alters results, so that they are found anew."""

_OBSERVABLES = 500


def context_of(snapshot: Snapshot, name: str) -> Context:
    clock, schedule = snapshot.clock(name), snapshot.observable(name).schedule
    if snapshot.all_hours and not clock.daily:
        schedule = Schedule(timezone=schedule.timezone, expiry=schedule.expiry)
    events = tuple(e for e in snapshot.settings.events if matches([name], e.observable)[0])
    return Context(
        clock,
        schedule,
        events,
        _needs_near_misses(snapshot, name),
        limits=snapshot.settings.limits_of(name),
        unfinished=snapshot.observable(name).source.has_open_rows,
        natures=snapshot.observable(name).nature,
    )


def _needs_near_misses(snapshot: Snapshot, name: str) -> bool:
    """Where every flag is an alert, only an anomaly that was not flagged can teach to raise one."""
    settings = snapshot.observable(name).detection
    if settings.alerts.enabled or settings.pulse.assembler != "svm":
        return False
    missed = (pc.field("label") == Label.ANOMALY.value) & (pc.field("severity") < 50)
    return len(label_table(snapshot, name).filter(missed)) > 0


def settings_digest(settings: DetectionSettings, timetable: Timetable, *more: object) -> str:
    """Changes whenever the detectors may see the same values in another way."""
    clock = replace(timetable.clock, digits=0)
    natures = timetable.natures  # the order of its patterns counts
    declared = timetable.events, list(natures.items()) if isinstance(natures, dict) else natures
    return digest(RESULTS_VERSION, settings, clock, timetable.schedule, declared, *more)


@remembered(_OBSERVABLES)
def fingerprint_of(snapshot: Snapshot, name: str) -> str:
    """A digest of all that decides an observable's anomalies, its values aside.

    Stored with each series' anomalies, which are stale once it differs.
    """
    context = context_of(snapshot, name)
    more = context.near_misses, context.unfinished, *context.limits
    return settings_digest(detection_of(snapshot, name), context, *more)


def system_fingerprint(snapshot: Snapshot, name: str) -> str | None:
    """As `fingerprint_of`, for the departures. None if it is not judged as a system."""
    observable, stored = snapshot.observable(name), snapshot.stored.get(name)
    if not observable.detection.alerts.enabled or stored is None or len(stored.index) < 2:
        return None
    context, budget = context_of(snapshot, name), snapshot.settings.incidents.budget
    more = context.unfinished, budget, observable.dimensions
    return settings_digest(detection_of(snapshot, name), context, *more)
