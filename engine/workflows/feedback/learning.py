"""Fits an observable's model afresh, keeps its versions, and goes back to one."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.errors import Busy, InputError, suggest
from engine.core.output.words import count
from engine.core.progress import Progress, silent
from engine.core.results.feedback import Training
from engine.core.results.runs import Detection
from engine.core.selection import Selection
from engine.detect.learning.document import ModelDocument
from engine.detect.learning.model import Model
from engine.store.catalog.models import ModelVersion
from engine.workflows.detection.run import detect
from engine.workflows.feedback.drafts import Draft, fresh_fit, labels_of, stamp_of
from engine.workflows.feedback.labelling import is_detected
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.models import basis_of, is_in_use, latest_document, learnt_at
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot

BASES = ("vote", "logic_or")
_LITTLE = 2_000_000  # points


def with_anomalies(site: Site, selection: Selection) -> Snapshot:
    """A snapshot to read. A model needs anomalies, so a little data that has none is detected."""
    snapshot = site.for_reading()
    stored = (scope.stored for scope in scopes_of(snapshot, Selection(selection.observable)))
    never = [each for each in stored if not each.detected_at]
    if names := [each.name for each in never if 0 < each.index["points"].sum() <= _LITTLE]:
        with suppress(Busy):
            detect(site, Selection(observable=names), wait=False)
    return site.for_reading() if names else snapshot


def check_has_data(snapshot: Snapshot, name: str) -> None:
    snapshot.observable(name)
    if name not in snapshot.stored or snapshot.stored[name].index.empty:
        raise InputError(f"{name} has no data to learn from. Update it first.")


def start_model(snapshot: Snapshot, name: str, basis: str, frames: int = 0) -> Training:
    """Store a model that has learnt nothing, and so is its `basis` assembler."""
    if basis not in BASES:
        raise InputError(f"{basis!r} is not a basis assembler. {suggest(str(basis), BASES)}")
    if not isinstance(frames, int) or frames < 0:
        raise InputError(f"max_train_cnt is a number of frames, or 0, and not {frames!r}.")
    check_has_data(snapshot, name)
    save_version(snapshot, name, ModelDocument(basis, 0), "Started, with no label yet", "")
    return Training(name, 0, 0)


def switch_on(site: Site, name: str) -> None:
    """Make the SVM the assembler. Its versions keep which assembler it took the place of."""
    snapshot = site.snapshot()
    check_has_data(snapshot, name)
    if (basis := snapshot.observable(name).detection.pulse.assembler) != "svm":
        if basis != "vote" and latest_document(snapshot, name) is None:
            start_model(snapshot, name, basis)
        _set_assembler(site, name, "svm")


def train_model(site: Site, name: str, author: str, progress: Progress = silent) -> Training:
    """Make the model the assembler, and fit it afresh to the labels."""
    switch_on(site, name)
    detect(site, Selection(observable=[name]), progress=progress)
    with site.fitting:
        snapshot = site.snapshot()
        draft = fresh_fit(snapshot, name, labels_of(snapshot, name))
        reason = f"Trained on {count(draft.report.labels, 'label')}"
        save_version(snapshot, name, draft.document, reason, author)
    return draft.report


def apply_labels(site: Site, name: str, author: str, progress: Progress) -> str:
    report = train_model(site, name, author, progress)
    return f"{report} {_totals(site.snapshot(), name)}"


def detect_and_refit(site: Site, selection: Selection, **options: Any) -> Detection:
    """Detect, and then refit each model whose margins came of other settings or another release."""
    done = detect(site, selection, **options)
    if not _refit_outdated(site):
        return done
    anomalies, alerts = query_anomalies(site.snapshot(), selection).totals()
    return replace(done, anomalies=anomalies, alerts=alerts)


def roll_back(site: Site, name: str, number: int, author: str, progress: Progress) -> str:
    with site.fitting:
        snapshot = site.snapshot()
        document = ModelDocument(basis_of(snapshot, name), 0, is_model=False)
        if version := _version(snapshot, name, number):
            was = ModelDocument.from_json(version.document)
            document = ModelDocument(was.basis, was.labels, False, was.is_model, was.stamp)
            document = replace(document, root=was.root or version.id, parent=version.id)
        reason = f"Rolled back to {f'version {number}' if number else 'no model'}"
        save_version(snapshot, name, replace(document, held=True), reason, author)
        _set_assembler(site, name, "svm" if number else document.basis)
    detect_and_refit(site, Selection(observable=[name]), progress=progress)
    return f"{reason}. {_totals(site.snapshot(), name)}"


def model_at(snapshot: Snapshot, name: str, number: int) -> Model | None:
    """A stored version. They count from 1 for each observable, and 0 is no model."""
    if not (version := _version(snapshot, name, number)):
        return None
    document = ModelDocument.from_json(version.document)
    if document.stamp == stamp_of(snapshot, name):
        return learnt_at(snapshot, version).model
    return _refitted(snapshot, name, labels_of(snapshot, name), document).model


def save_version(
    snapshot: Snapshot, name: str, document: ModelDocument, reason: str, author: str
) -> None:
    """Store it as the latest version, unless it changes nothing."""
    latest = snapshot.contents.models.get(name)
    stays = latest and document.parent == latest.id and not (document.seen or document.held)
    if not stays and document != latest_document(snapshot, name):
        snapshot.store.models.save(name, document.to_json(), reason, author)


def _refit_outdated(site: Site) -> bool:
    """Whether there was any."""
    refitted = False
    with site.fitting:
        snapshot = site.snapshot()
        for name in snapshot.stored:
            latest = latest_document(snapshot, name)
            if not (latest and latest.labels and is_in_use(snapshot, name)):
                continue
            if latest.stamp == stamp_of(snapshot, name):
                continue
            if is_detected(snapshot, name, labels := labels_of(snapshot, name)):
                document = _refitted(snapshot, name, labels, latest).document
                reason = (
                    f"Refitted after {'a change of settings' if latest.stamp else 'an upgrade'}"
                )
                save_version(snapshot, name, replace(document, held=latest.held), reason, "")
                refitted = True
    return refitted


def _refitted(snapshot: Snapshot, name: str, labels: pd.DataFrame, was: ModelDocument) -> Draft:
    """From as many of the oldest labels as it had."""
    return fresh_fit(snapshot, name, labels.head(was.labels))


def _version(snapshot: Snapshot, name: str, number: int) -> ModelVersion | None:
    snapshot.observable(name)
    versions = snapshot.store.models.history(name)
    if not isinstance(number, int | np.integer) or not 0 <= number <= len(versions):
        raise InputError(
            f"{name} has no model version {number}. Choose from 0 (none) to {len(versions)}."
        )
    return versions[-number] if number else None


def _set_assembler(site: Site, name: str, assembler: str) -> None:
    if site.snapshot().observable(name).detection.pulse.assembler != assembler:
        site.configure({"observables": {name: {"detection": {"pulse": {"assembler": assembler}}}}})


def _totals(snapshot: Snapshot, name: str) -> str:
    anomalies, alerts = query_anomalies(snapshot, Selection(observable=[name])).totals()
    return f"{name} now has {count(anomalies, 'anomaly')} and {count(alerts, 'alert')}."
