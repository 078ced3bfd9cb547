"""What a model has learnt, and how well it does on labels that it was not shown."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from engine.core.arrays import Bools
from engine.core.output.words import count
from engine.core.results.feedback import HeldOut
from engine.core.vocabulary import Kind, Label
from engine.detect.alerting.signals.registry import SIGNALS
from engine.detect.learning.cases import GRADED, VOTERS, Sort
from engine.detect.pulse import DETECTORS
from engine.workflows.feedback.drafts import fresh_fit, labels_of
from engine.workflows.feedback.learning import check_has_data
from engine.workflows.site.anomalies import episodes_of
from engine.workflows.site.models import is_in_use, latest_document, learnt_at
from engine.workflows.site.snapshot import Snapshot

_FEWEST_LABELS, _FEWEST_OF_A_CLASS = 10, 2
_FOLDS = 5
_NEGLIGIBLE = 0.005
_SCORE_COLUMNS = ["method", "precision", "recall"]
_TITLES = {  # of the signals and the graded features, as an analyst would call them
    "spike": "A sudden rise or fall",
    "record": "A new high or low",
    "level": "Running high or low",
    "shape": "Turning jumpy or smooth",
    "frozen": "A stuck value",
    "shift": "A lasting step",
    "trend": "A steady rise or fall",
    "percentage": "How far off, in percent",
    "against_earlier": "How far off, against the worst before",
}


def versions(snapshot: Snapshot, name: str, limit: int) -> pd.DataFrame:
    in_use, stored = is_in_use(snapshot, name), snapshot.store.models.history(name)
    rows = [
        (
            *(len(stored) - age, version.created_at, version.author, version.reason),
            *(version.document["labels"], in_use and age == 0),
        )
        for age, version in enumerate(stored[:limit])
    ]
    return pd.DataFrame(rows, columns=["version", "when", "author", "reason", "labels", "in_use"])


def weights(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """What has a say in an untaught decision starts at 1, and else at 0."""
    detectors = snapshot.observable(name).detection.pulse.detectors
    pulse, alert = _moves(snapshot, name)
    # The untaught margin follows one signal, but all the detectors together.
    rows = [
        ("pulse", one, DETECTORS[one].title, 1.0, 1 + len(detectors) * pulse.get(one, 0))
        for one in detectors
    ]
    rows += [
        ("alert", one.name, _title(one.name), 1.0, np.exp(alert.get(one.name, 0)))
        for one in SIGNALS
    ]
    rows += [
        ("alert", one, _TITLES.get(one, title), 0.0, alert[one])
        for one, title in GRADED.items()
        if abs(alert.get(one, 0)) >= _NEGLIGIBLE
    ]
    return pd.DataFrame(rows, columns=["decision", "name", "title", "before", "after"])


def _title(signal: str) -> str:
    return _TITLES.get(signal, f"{signal.capitalize()} signal")


def _moves(snapshot: Snapshot, name: str) -> Sequence[Mapping[str, float]]:
    """How far the latest model's shared weights have moved, in the mean over the sorts."""
    if not (latest := latest_document(snapshot, name)):
        return {}, {}
    shared = learnt_at(snapshot, snapshot.contents.models[name]).model.shared_weights()
    if shared.empty:
        return latest.former_weights or ({}, {})
    kinds = np.array([Sort.parse(sort).kind for sort in shared.index])
    of_kind = shared.groupby(kinds).mean().reindex(list(Kind), fill_value=0)
    alert = {one.name: of_kind["limit"][one.kind] for one in SIGNALS}
    graded = {one: shared[one].mean() for one in GRADED}
    return {one: of_kind[one][Kind.PULSE] for one in VOTERS}, alert | graded


def held_out(snapshot: Snapshot, name: str) -> HeldOut:
    check_has_data(snapshot, name)
    labels, episodes = labels_of(snapshot, name), episodes_of(snapshot, name)
    truth = (labels["label"] == Label.ANOMALY.value).to_numpy()
    case = episodes.meant_by(labels, truth)
    scored, truth, case = labels[case >= 0], truth[case >= 0], case[case >= 0]
    if len(truth) < _FEWEST_LABELS or min(truth.sum(), (~truth).sum()) < _FEWEST_OF_A_CLASS:
        sentence = (
            f"Scoring needs {_FEWEST_LABELS} labels on flagged or nearly flagged points, with "
            f"{_FEWEST_OF_A_CLASS} of each kind. So far there are "
            f"{count(int(truth.sum()), 'anomaly')} and {int((~truth).sum()):,} normal."
        )
        return HeldOut(len(labels), pd.DataFrame(columns=_SCORE_COLUMNS), sentence)

    cases = episodes.cases.table.iloc[case]
    fold = np.unique(cases["run"], return_inverse=True)[1] % _FOLDS
    margin = cases["margin"].to_numpy().copy()
    for held in (fold == number for number in np.unique(fold)):
        margin[held] += fresh_fit(snapshot, name, scored[~held]).model.shift(episodes.cases)[
            case[held]
        ]
    plain, learnt = cases["alert"].to_numpy(), margin > 0
    methods = {"Plain vote": plain, "Model's pulses": learnt}
    if episodes.selective:  # then the model leaves the pulses as they were flagged
        voted = cases["voters"].str.split("+").map(set(VOTERS).issuperset).to_numpy(bool)
        methods = dict.fromkeys(methods, voted) | {"Plain alerts": plain, "Model's alerts": learnt}
    rows = [(method, _share(truth, said), _share(said, truth)) for method, said in methods.items()]
    sentence = (
        f"On {count(len(truth), 'label')} at flagged or nearly flagged points, each judged by a "
        "model that was trained without it. Labelled points are not a random sample."
    )
    return HeldOut(len(labels), pd.DataFrame(rows, columns=_SCORE_COLUMNS), sentence)


def _share(hits: Bools, among: Bools) -> float:
    return float(hits[among].mean()) if among.any() else np.nan
