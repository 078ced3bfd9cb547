"""What a model has learnt, and how well it does on labels that it was not shown."""

import numpy as np
import pandas as pd

from engine.core.arrays import Bools
from engine.core.output.words import count
from engine.core.results.feedback import HeldOut
from engine.detect.learning.document import ModelDocument
from engine.detect.learning.model import Model
from engine.detect.learning.points import SIGNAL_NAMES, Head, features_of
from engine.detect.learning.training import held_out_margins
from engine.detect.pulse import DETECTORS
from engine.workflows.feedback.learning import FittedModel
from engine.workflows.feedback.untaught import untaught_detection
from engine.workflows.site.contexts import latest_document, model_in_use
from engine.workflows.site.snapshot import Snapshot

_FEWEST_LABELS, _FEWEST_OF_A_CLASS = 10, 2
_NEGLIGIBLE = 0.005
_SCORE_COLUMNS = ["method", "precision", "recall"]


def versions(snapshot: Snapshot, name: str, limit: int) -> pd.DataFrame:
    pulse, stored = snapshot.observable(name).detection.pulse, snapshot.store.models.history(name)
    in_use = model_in_use(snapshot, name) is not None
    rows = [
        (
            *(len(stored) - age, version.created_at, version.author, version.reason),
            *(ModelDocument.from_json(version.document, pulse).labels, in_use and age == 0),
        )
        for age, version in enumerate(stored[:limit])
    ]
    return pd.DataFrame(rows, columns=["version", "when", "author", "reason", "labels", "in_use"])


def weights(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """The latest model's weights. What has a say in an untaught decision starts at 1, else at 0."""
    latest = latest_document(snapshot, name)
    model = (latest and latest.model) or Model(untaught_detection(snapshot, name).settings.pulse)
    features = features_of(model.basis)
    rows = []
    for head, svm in zip(Head, model.svms, strict=True):
        for feature in features:
            votes = feature.name in (DETECTORS if head is Head.PULSE else SIGNAL_NAMES)
            # The untaught margin follows one signal, but all the detectors together.
            sharers = len(model.basis.detectors) if votes and head is Head.PULSE else 1
            after = votes + sharers * svm.weights.get(feature.name, 0.0)
            if votes or abs(after) >= _NEGLIGIBLE:
                rows.append((head.name.lower(), feature.name, feature.title, float(votes), after))
    return pd.DataFrame(rows, columns=["decision", "name", "title", "before", "after"])


def held_out(fitted: FittedModel) -> HeldOut:
    labelled, labels = fitted.labelled, fitted.report.labels
    truth = labelled.is_anomaly
    if len(truth) < _FEWEST_LABELS or min(truth.sum(), (~truth).sum()) < _FEWEST_OF_A_CLASS:
        sentence = (
            f"Scoring needs {_FEWEST_LABELS} labels on flagged or nearly flagged points, with "
            f"{_FEWEST_OF_A_CLASS} of each kind. So far there are "
            f"{count(int(truth.sum()), 'anomaly')} and {int((~truth).sum()):,} normal."
        )
        return HeldOut(labels, pd.DataFrame(columns=_SCORE_COLUMNS), sentence)
    untaught = labelled.points.margins > 0
    learnt = held_out_margins(fitted.detection.settings, fitted.start.heads, labelled) > 0
    methods = {"Plain vote": untaught[:, Head.PULSE], "Model's pulses": learnt[:, Head.PULSE]}
    if fitted.detection.settings.alerts.enabled:
        methods |= {
            "Plain alerts": untaught[:, Head.ALERT],
            "Model's alerts": learnt[:, Head.ALERT],
        }
    rows = [(name, _share(truth, said), _share(said, truth)) for name, said in methods.items()]
    sentence = (
        f"On {count(len(truth), 'label')} at flagged or nearly flagged points, each judged by a "
        "model that was trained without it. Labelled points are not a random sample."
    )
    return HeldOut(labels, pd.DataFrame(rows, columns=_SCORE_COLUMNS), sentence)


def _share(hits: Bools, among: Bools) -> float:
    return float(hits[among].mean()) if among.any() else np.nan
