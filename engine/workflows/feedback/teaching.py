"""Refits a model or rolls it back, brings the stored anomalies along, and says what changed."""

from contextlib import suppress
from dataclasses import replace

from engine.core.errors import Busy
from engine.core.output.words import count
from engine.core.progress import Progress
from engine.core.results.feedback import Change
from engine.core.selection import Selection
from engine.detect.learning.model import Model
from engine.workflows.detection.run import detect
from engine.workflows.feedback import model_changes
from engine.workflows.feedback.learning import (
    fit_model,
    make_assembler,
    model_version,
    refit_outdated_models,
    save_model,
    train_model,
)
from engine.workflows.feedback.untaught import sample, shuffled, untaught_detection, within
from engine.workflows.site.contexts import latest_document, model_in_use
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of, series_table

_REFRESHED_AT_ONCE = 100_000  # points; of a larger observable a click refreshes only its frame
_PREVIEWED = 2_000_000


def learn(site: Site, name: str, frame: str | None, author: str) -> str:
    """Refit after a label or an undo in `frame`."""
    with site.fitting:
        snapshot = site.snapshot()
        latest, before = latest_document(snapshot, name), model_in_use(snapshot, name)
        if latest and (latest.held or (before is None and latest.labels)):
            why = "was rolled back" if latest.held else "is not the assembler"
            return f"The model {why}, so only this point changed. Apply it to learn again."
        fitted = fit_model(snapshot, name)
        save_model(snapshot, fitted, f"Learnt from {count(fitted.report.labels, 'label')}", author)
        make_assembler(site, name)
    scope = Selection(observable=[name])
    if series_table(snapshot, scope)["points"].sum() > _REFRESHED_AT_ONCE:
        if frame is None:
            return f"{fitted.report} Charts show it now, and tables after the next detection."
        scope = scope.but(frame=[frame])
    batches = (batch for _, batch in batches_of(snapshot, scope))
    models = before or Model(fitted.model.basis), fitted.model
    changes = model_changes.differences(snapshot, name, fitted.detection, batches, models)
    sentence = model_changes.what_changed(changes, frame, fitted.detection.settings.alerts.enabled)
    with suppress(Busy):  # charts recompute what is stale, and the next run stores it
        detect(site, scope, wait=False)
    return f"{sentence} Other frames follow at the next detection." if scope.frame else sentence


def apply_labels(site: Site, name: str, author: str, progress: Progress) -> str:
    with site.fitting:
        report = train_model(site, name, author)
    return f"{report} {detect(site, Selection(observable=[name]), progress=progress)}"


def roll_back(site: Site, name: str, version: int, author: str, progress: Progress) -> str:
    with site.fitting:
        snapshot = site.snapshot()
        document = replace(model_version(snapshot, name, version), held=True)
        reason = f"Rolled back to {f'version {version}' if version else 'no model'}"
        snapshot.store.models.save(name, document.to_json(), reason, author)
        make_assembler(site, name, "svm" if version else document.basis)
    refit_outdated_models(site)
    return f"{reason}. {detect(site, Selection(observable=[name]), progress=progress)}"


def preview_model(snapshot: Snapshot, name: str, version: int | None) -> Change:
    """What a stored version would change, or with None a fresh fit."""
    detection = untaught_detection(snapshot, name)
    untaught = Model(detection.settings.pulse)
    other = fit_model(snapshot, name) if version is None else model_version(snapshot, name, version)
    models = model_in_use(snapshot, name) or untaught, other.model or untaught
    index = shuffled(series_table(snapshot, Selection(observable=[name])))
    batches = sample(snapshot, index, _PREVIEWED)
    changes = model_changes.differences(snapshot, name, detection, batches, models)
    seen = len(within(index, _PREVIEWED))
    scope = f" in a sample of {seen:,} of the {len(index):,} series" if seen < len(index) else ""
    return model_changes.summary(changes, detection, scope)
