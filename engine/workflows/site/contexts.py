"""What decides an observable's anomalies, its values aside: settings, timetable and model."""

from dataclasses import replace

from engine.core.digest import digest
from engine.core.patterns import matches
from engine.core.time.schedule import Schedule
from engine.detect.alerting.context import Context
from engine.detect.learning.document import ModelDocument
from engine.detect.learning.model import Model
from engine.detect.settings import DetectionSettings
from engine.detect.timetable import Timetable
from engine.workflows.site.snapshot import Snapshot, remembered

RESULTS_VERSION = 2
"""Raise this when a change to the algorithms alters results, so that they are found anew."""

_OBSERVABLES = 500


@remembered(_OBSERVABLES)
def latest_document(snapshot: Snapshot, name: str) -> ModelDocument | None:
    """The latest version of the observable's model, in use or not."""
    pulse, latest = snapshot.observable(name).detection.pulse, snapshot.contents.models.get(name)
    return ModelDocument.from_json(latest.document, pulse) if latest else None


def model_in_use(snapshot: Snapshot, name: str) -> Model | None:
    if snapshot.observable(name).detection.pulse.assembler != "svm":
        return None
    document = latest_document(snapshot, name)
    return document.model if document else None


def context_of(snapshot: Snapshot, name: str) -> Context:
    clock, schedule = snapshot.clock(name), snapshot.observable(name).schedule
    if snapshot.all_hours and not clock.daily:
        schedule = Schedule(timezone=schedule.timezone, expiry=schedule.expiry)
    events = tuple(e for e in snapshot.settings.events if matches([name], e.observable)[0])
    return Context(
        clock,
        schedule,
        events,
        model_in_use(snapshot, name),
        limits=snapshot.settings.limits_of(name),
        unfinished=snapshot.observable(name).source.transactions is not None,
        natures=snapshot.observable(name).nature,
    )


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
    settings, model = snapshot.observable(name).detection, model_in_use(snapshot, name)
    context = context_of(snapshot, name)
    more = model and model.to_json(), context.unfinished, *context.limits
    return settings_digest(settings, context, *more)


def system_fingerprint(snapshot: Snapshot, name: str) -> str | None:
    """As `fingerprint_of`, for the departures. None if it is not judged as a system."""
    observable, stored = snapshot.observable(name), snapshot.stored.get(name)
    if not observable.detection.alerts.enabled or stored is None or len(stored.index) < 2:
        return None
    context, budget = context_of(snapshot, name), snapshot.settings.incidents.budget
    more = context.unfinished, budget, observable.dimensions
    return settings_digest(observable.detection, context, *more)
