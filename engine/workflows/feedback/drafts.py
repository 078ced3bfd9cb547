"""Works out the next version of a model from the labels as they stand. Nothing is stored here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.analyze.incidents.claims import NO_FAULT
from engine.core.arrays import Bools
from engine.core.digest import digest
from engine.core.results.feedback import Training
from engine.core.selection import Selection
from engine.core.vocabulary import Kind, Label
from engine.detect.learning.document import ModelDocument, Seen
from engine.detect.learning.examples import Example, anchors_of, examples_of
from engine.detect.learning.model import Model
from engine.store.catalog.models import ModelVersion
from engine.workflows.incidents.verdicts import faults_at, incident_examples
from engine.workflows.site.anomalies import episodes_of, labelled_cases, query_untaught
from engine.workflows.site.contexts import RESULTS_VERSION
from engine.workflows.site.labels import label_table
from engine.workflows.site.models import (
    Learnt,
    basis_of,
    detection_of,
    latest_document,
    learnt_at,
    rates_of,
)
from engine.workflows.site.snapshot import Snapshot

_PRIME = 2**31 - 1

Withheld = Mapping[int, int]
"""The lessons that are not learnt yet, each with the action whose confirmation it waits for."""


@dataclass(frozen=True)
class Draft:
    document: ModelDocument
    model: Model
    report: Training


def stamp_of(snapshot: Snapshot, name: str) -> str:
    """A digest of the settings under which the same case has the same margin."""
    return digest(RESULTS_VERSION, detection_of(snapshot, name))


def labels_of(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """The labels that stand. Their `lesson` is their action, but each from a file has its own."""
    labels = label_table(snapshot, name).to_pandas()
    return labels.assign(lesson=np.where(labels["apart"], -1 - labels["place"], labels["action"]))


def seen_by(snapshot: Snapshot, name: str) -> Mapping[int, Seen]:
    latest = snapshot.contents.models.get(name)
    return learnt_at(snapshot, latest).seen if latest else {}


def withheld_in(snapshot: Snapshot, name: str) -> Withheld:
    return {lesson: s.waits_for for lesson, s in seen_by(snapshot, name).items() if s.waits_for}


def without(withheld: Withheld, confirmed: int | None) -> Withheld:
    return {lesson: action for lesson, action in withheld.items() if action != confirmed}


def fresh_fit(snapshot: Snapshot, name: str, labels: pd.DataFrame) -> Draft:
    """It leaves out only those actions that someone was asked about, and did not confirm."""
    withheld = {action: action for action in withheld_in(snapshot, name).values()}
    return _draft(snapshot, name, None, labels, withheld)


def next_draft(snapshot: Snapshot, name: str, labels: pd.DataFrame, withheld: Withheld) -> Draft:
    """Go on from the latest version, unless it was made with other settings."""
    latest = latest_document(snapshot, name)
    goes_on = latest and latest.stamp == stamp_of(snapshot, name)
    base = snapshot.contents.models[name] if goes_on else None
    return _draft(snapshot, name, base, labels, withheld)


def _draft(
    snapshot: Snapshot,
    name: str,
    base: ModelVersion | None,
    labels: pd.DataFrame,
    withheld: Withheld,
) -> Draft:
    learnt = learnt_at(snapshot, base) if base else Learnt(Model(rates_of(snapshot, name)))
    document = ModelDocument(basis_of(snapshot, name), len(labels), stamp=stamp_of(snapshot, name))
    if base:
        document = replace(document, root=base.document["root"] or base.id, parent=base.id)
    signatures = _signatures(labels)
    checksum = sum(signatures.values()) + sum(signatures.get(lesson, 0) for lesson in withheld)
    if (earlier := learnt.trail.get(checksum)) is not None:  # as after an undo, which is so exact
        learnt = learnt_at(snapshot, snapshot.store.models.between(name, earlier, earlier)[earlier])
        return Draft(replace(document, parent=earlier), learnt.model, _report(name, labels, learnt))

    new = [
        lesson
        for lesson, signature in signatures.items()
        if not (seen := learnt.seen.get(lesson))
        or seen.signature != signature
        or seen.waits_for != withheld.get(lesson, 0)
    ]
    confirmed = labels["lesson"][labels["label"] == Label.ANOMALY.value].nunique()
    taught = labels[labels["lesson"].isin(set(new) - withheld.keys())]
    examples, informative = _examples(snapshot, name, taught, confirmed)
    changes: dict[int, Seen | None] = dict.fromkeys(learnt.seen.keys() - signatures.keys())
    changes |= {
        one: Seen(signatures[one], informative.get(one, 0), withheld.get(one, 0)) for one in new
    }
    document = replace(document, step=learnt.model.step_to(examples, list(changes)), seen=changes)
    learnt = learnt.after([(0, document)])
    return Draft(document, learnt.model, _report(name, labels, learnt))


def _signatures(labels: pd.DataFrame) -> dict[int, int]:
    lesson, lessons = pd.factorize(labels["lesson"])
    mixed = ((labels["place"].to_numpy() + 1) * 2654435761 % _PRIME) ** 2 % _PRIME
    return dict(zip(lessons.tolist(), np.bincount(lesson, mixed).astype(int).tolist(), strict=True))


def _examples(
    snapshot: Snapshot, name: str, labels: pd.DataFrame, confirmed: int
) -> tuple[list[Example], dict[int, int]]:
    """What these labels teach, and by lesson how many of them speak of a case."""
    labels = labels[~_are_on_limits(snapshot, name, labels)]
    if labels.empty:
        return [], {}
    episodes, is_anomaly = episodes_of(snapshot, name), labels["label"] == Label.ANOMALY.value
    case = episodes.meant_by(labels, is_anomaly.to_numpy())
    said = labels.assign(case=case, sign=np.where(is_anomaly, 1, -1))
    said["fault"] = faults_at(snapshot, name, said)
    # To confirm a whole fault says that its alerts were right, and not that weaker ones would be.
    is_in_fault, is_one_of_many = said["fault"] != NO_FAULT, said["lesson"].duplicated(keep=False)
    said["defends"] = is_anomaly & is_in_fault & is_one_of_many
    examples = examples_of(episodes.cases, said[case >= 0])
    sorts = {one.sort for one in examples}
    examples += anchors_of(episodes.cases, sorts, labelled_cases(snapshot, name), confirmed)
    examples += incident_examples(snapshot, name, said, confirmed)
    counts = labels["lesson"][(case >= 0) | is_in_fault].value_counts()
    return examples, dict(zip(counts.index.tolist(), counts.tolist(), strict=True))


def _are_on_limits(snapshot: Snapshot, name: str, labels: pd.DataFrame) -> Bools:
    """A label on a limit's alert is a verdict on the limit, and so teaches the model nothing."""
    if not snapshot.settings.limits_of(name):
        return np.zeros(len(labels), bool)
    query = query_untaught(snapshot, Selection(observable=[name], kinds=[Kind.LIMIT]))
    breaches = query.select("frame, series, time").to_pandas()
    points = pd.MultiIndex.from_frame(labels[breaches.columns])
    return points.isin(pd.MultiIndex.from_frame(breaches))


def _report(name: str, labels: pd.DataFrame, learnt: Learnt) -> Training:
    return Training(name, len(labels), sum(seen.informative for seen in learnt.seen.values()))
