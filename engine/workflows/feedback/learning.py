"""Fits an observable's model to its labels, and keeps the versions."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.digest import digest
from engine.core.errors import InputError, suggest
from engine.core.output.words import count
from engine.core.results.feedback import Training
from engine.core.selection import Selection
from engine.core.vocabulary import Label
from engine.detect.learning.document import LabelEvidence, ModelDocument, Start
from engine.detect.learning.imitation import Imitation
from engine.detect.learning.model import Model
from engine.detect.learning.points import Candidates, Head
from engine.detect.learning.sampling import UntaughtDetection
from engine.detect.learning.training import Labelled, train
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.feedback.labelling import LabelRequest, labelled_points
from engine.workflows.feedback.untaught import sample, shuffled, stamp_of, untaught_detection
from engine.workflows.site.anomalies import standing_labels
from engine.workflows.site.contexts import RESULTS_VERSION, latest_document, model_in_use
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot, for_good, remembered
from engine.workflows.site.values import series_table

BASES = ("vote", "logic_or")
IMITATED_POINTS = 300_000  # unless a number of frames is named; a first click waits for them
_OBSERVABLES = 50


@dataclass(frozen=True)
class FittedModel:
    """A model that is not stored yet, and all that it was made from."""

    detection: UntaughtDetection
    start: Start
    labelled: Labelled
    model: Model
    report: Training


def fit_model(snapshot: Snapshot, name: str, oldest: int | None = None) -> FittedModel:
    """Fit to the labels as they stand, or to so many of the oldest."""
    detection, latest = untaught_detection(snapshot, name), latest_document(snapshot, name)
    start = _stored_start(snapshot, name, latest.start_id) if latest and latest.start_id else None
    if start is None or start.stamp != stamp_of(detection):
        start = _imitate(snapshot, name, detection, start.frames if start else 0)
    labels = sorted(standing_labels(snapshot), key=lambda saved: saved.created_at)
    points = [saved.point for saved in labels if saved.point.key.observable == name][:oldest]
    labelled = _examples(snapshot, points, detection)
    model = train(detection.settings, start.heads, labelled)
    return FittedModel(
        detection, start, labelled, model, Training(name, len(points), len(labelled))
    )


def train_model(site: Site, name: str, author: str) -> Training:
    """Fit to the labels, store the model, and make it the assembler."""
    snapshot = site.snapshot()
    fitted = fit_model(snapshot, name)
    save_model(snapshot, fitted, f"Trained on {count(fitted.report.labels, 'label')}", author)
    make_assembler(site, name)
    return fitted.report


def refit_outdated_models(site: Site) -> None:
    """Weights suit the signals that they were fitted to. On others they can silence anything."""
    snapshot = site.snapshot()
    for name, stored in snapshot.stored.items():
        latest = latest_document(snapshot, name)
        is_outdated = latest is not None and latest.results != RESULTS_VERSION
        if latest and is_outdated and model_in_use(snapshot, name) and len(stored.index):
            with site.fitting:
                fitted = fit_model(snapshot, name, latest.labels)
                reason = "Refitted after an upgrade"
                save_model(snapshot, fitted, reason, "", held=latest.held)


def start_model(snapshot: Snapshot, name: str, basis: str, frames: int) -> Training:
    """Store a model that only imitates the `basis` assembler."""
    if basis not in BASES:
        raise InputError(f"{basis!r} is not a basis assembler. {suggest(str(basis), BASES)}")
    if not isinstance(frames, int) or frames < 0:
        raise InputError(f"max_train_cnt is a number of frames, or 0, and not {frames!r}.")
    detection, report = untaught_detection(snapshot, name, basis), Training(name, 0, 0)
    start, nothing = _imitate(snapshot, name, detection, frames), _examples(snapshot, [], detection)
    fitted = FittedModel(detection, start, nothing, Model(detection.settings.pulse), report)
    save_model(snapshot, fitted, f"Initialised to imitate {basis}", "")
    return report


def save_model(
    snapshot: Snapshot, fitted: FittedModel, reason: str, author: str, held: bool = False
) -> None:
    """Store it as the latest version, unless it is that already."""
    name, model, start = fitted.report.observable, fitted.model, fitted.start
    latest, start_id = latest_document(snapshot, name), digest(start.to_json())
    document = ModelDocument(
        model.basis.assembler, model, fitted.report.labels, held, start_id, RESULTS_VERSION
    )
    if latest is None or latest.start_id != start_id:
        document = replace(document, start=start)
    elif replace(latest, start=None).to_json() == document.to_json():
        return
    snapshot.store.models.save(name, document.to_json(), reason, author)


def model_version(snapshot: Snapshot, name: str, number: int) -> ModelDocument:
    """A stored version. They count from 1 for each observable, and 0 is no model."""
    pulse = snapshot.observable(name).detection.pulse
    versions = snapshot.store.models.history(name)
    if not isinstance(number, int | np.integer) or not 0 <= number <= len(versions):
        raise InputError(
            f"{name} has no model version {number}. Choose from 0 (none) to {len(versions)}."
        )
    if number:
        return replace(ModelDocument.from_json(versions[-number].document, pulse), start=None)
    basis = untaught_detection(snapshot, name).settings.pulse.assembler
    latest = latest_document(snapshot, name)
    return ModelDocument(
        basis, None, 0, False, latest.start_id if latest else None, RESULTS_VERSION
    )


def make_assembler(site: Site, name: str, assembler: str = "svm") -> None:
    if site.snapshot().observable(name).detection.pulse.assembler != assembler:
        site.configure({"observables": {name: {"detection": {"pulse": {"assembler": assembler}}}}})


@remembered(_OBSERVABLES, for_good)
def _stored_start(snapshot: Snapshot, name: str, start_id: str) -> Start | None:
    pulse = snapshot.observable(name).detection.pulse
    oldest_first = reversed(snapshot.store.models.history(name))
    documents = (ModelDocument.from_json(version.document, pulse) for version in oldest_first)
    return next((d.start for d in documents if d.start and d.start_id == start_id), None)


def _imitate(snapshot: Snapshot, name: str, detection: UntaughtDetection, frames: int) -> Start:
    index = series_table(snapshot, Selection(observable=[name]))
    if index.empty:
        raise InputError(f"{name} has no data to learn from. Update it first.")
    index = shuffled(index)
    if frames:
        chosen = index[index["frame"].isin(index["frame"].unique()[:frames])]
        batches = sample(snapshot, chosen, int(chosen["points"].sum()))
    else:
        batches = sample(snapshot, index, IMITATED_POINTS)
    points = detection.join([detection.points(batch) for batch in batches])
    return Start(stamp_of(detection), frames, tuple(Imitation.of(points, head) for head in Head))


def _examples(
    snapshot: Snapshot, points: list[LabelledPoint], detection: UntaughtDetection
) -> Labelled:
    """What a model can learn from these labels. Features made under other settings are remade."""
    stamp = stamp_of(detection)
    current, stale = [], []
    for point in points:
        if point.evidence and LabelEvidence(**point.evidence).stamp == stamp:
            current.append(point)
        else:
            stale.append(LabelRequest(point.key, point.time, point.label))
    current += _remade(snapshot, stamp, stale)
    current.sort(key=lambda point: (point.key, point.time))
    useful = [(point, row) for point in current if (row := LabelEvidence(**point.evidence).point)]
    rows, frames = [row for _, row in useful], [point.key.frame for point, _ in useful]
    is_anomaly = np.array([point.label is Label.ANOMALY for point, _ in useful], dtype=bool)
    return Labelled(Candidates.from_json(rows, frames, detection.width), is_anomaly)


def _remade(snapshot: Snapshot, stamp: str, requests: list[LabelRequest]) -> list[LabelledPoint]:
    """The labels with their features made anew. One whose point is gone is tried again later."""
    done = _remade_so_far(snapshot, stamp)
    new = [request for request in requests if request not in done]
    done |= {
        r: point for r, point in zip(new, labelled_points(snapshot, new), strict=True) if point
    }
    return [done[request] for request in requests if request in done]


@remembered(_OBSERVABLES, for_good)
def _remade_so_far(snapshot: Snapshot, stamp: str) -> dict[LabelRequest, LabelledPoint]:
    """The labels remade for one stamp. Unlike other answers it grows, so that none is redone."""
    return {}
