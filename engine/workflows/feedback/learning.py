"""Fits an observable's model to its labels, and keeps the versions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError, suggest
from engine.core.output.words import count
from engine.core.results.feedback import Training
from engine.core.selection import Selection
from engine.detect.learning.imitation import Imitation
from engine.detect.learning.model import Model
from engine.detect.learning.points import Head
from engine.detect.learning.sampling import UntaughtDetection
from engine.detect.learning.training import Labelled, train
from engine.workflows.feedback.labelling import LabelExamples, digest, stamp_of, untaught_detection
from engine.workflows.site.site import Site

BASES = ("vote", "logic_or")
IMITATED_POINTS = 300_000  # unless a number of frames is named; a first click waits for them


@dataclass(frozen=True)
class Start:
    """What a model starts from."""

    stamp: str  # of the settings that it was made with
    frames: int  # as asked for; 0 leaves the number open
    heads: tuple[Imitation, ...]

    def to_json(self) -> dict[str, Any]:
        heads = [head.to_json() for head in self.heads]
        return {"stamp": self.stamp, "frames": self.frames, "heads": heads}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Start":
        heads = tuple(map(Imitation.from_json, document["heads"]))
        return cls(document["stamp"], document["frames"], heads)


@dataclass(frozen=True)
class FittedModel:
    detection: UntaughtDetection
    start: Start
    labelled: Labelled
    model: Model
    report: Training


class Learner:
    """A stored version has `basis`, `model` (None for no model), `labels` and `held`.

    It names its start in `start_id`; the start itself is large, and is stored only once.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._examples = LabelExamples(site)
        self._starts: dict[str, Start] = {}

    def latest(self, name: str) -> dict[str, Any] | None:
        self._site.observable(name)
        version = self._site.store.models.latest(name)
        return version.document if version else None

    def fit(self, name: str) -> FittedModel:
        """On the labels as they stand. Nothing is stored."""
        detection, start = untaught_detection(self._site, name), self._stored_start(name)
        if start is None or start.stamp != stamp_of(detection):
            start = self._imitate(name, detection, start.frames if start else 0)
        labels, labelled = self._examples.of(name, detection)
        model = train(detection.settings, start.heads, labelled)
        return FittedModel(detection, start, labelled, model, Training(name, labels, len(labelled)))

    def train(self, name: str, author: str) -> Training:
        fit = self.fit(name)
        self.save(fit, f"Trained on {count(fit.report.labels, 'label')}", author)
        self.make_assembler(name)
        return fit.report

    def initialise(self, name: str, basis: str, frames: int) -> Training:
        if basis not in BASES:
            raise InputError(f"{basis!r} is not a basis assembler. {suggest(str(basis), BASES)}")
        if not isinstance(frames, int) or frames < 0:
            raise InputError(f"max_train_cnt is a number of frames, or 0, and not {frames!r}.")
        detection, report = untaught_detection(self._site, name, basis), Training(name, 0, 0)
        nothing = Labelled(detection.join([]), np.empty(0, dtype=bool))
        fit = FittedModel(
            detection,
            self._imitate(name, detection, frames),
            nothing,
            Model(detection.settings.pulse),
            report,
        )
        self.save(fit, f"Initialised to imitate {basis}", "")
        return report

    def save(self, fit: FittedModel, reason: str, author: str) -> None:
        """As the latest version, unless it is that already."""
        name, start = fit.report.observable, fit.start.to_json()
        latest = self.latest(name) or {}
        document = {
            "basis": fit.model.basis.assembler,
            "model": fit.model.to_json(),
            "labels": fit.report.labels,
            "held": False,
            "start_id": digest(start),
        }
        if any(latest.get(key) != value for key, value in document.items()):
            is_new = latest.get("start_id") != document["start_id"]
            self._site.store.models.save(
                name, document | {"start": start} if is_new else document, reason, author
            )
            self._starts[digest(start)] = fit.start

    def version(self, name: str, version: int) -> dict[str, Any]:
        """Versions count from 1 for each observable. Version 0 is no model."""
        self._site.observable(name)
        documents = [stored.document for stored in reversed(self._site.store.models.history(name))]
        if not isinstance(version, int | np.integer) or not 0 <= version <= len(documents):
            raise InputError(
                f"{name} has no model version {version}. Choose from 0 (none) to {len(documents)}."
            )
        if version:
            return {key: value for key, value in documents[version - 1].items() if key != "start"}
        basis = untaught_detection(self._site, name).settings.pulse.assembler
        start_id = documents[-1]["start_id"] if documents else None
        return {"basis": basis, "model": None, "labels": 0, "held": False, "start_id": start_id}

    def make_assembler(self, name: str, assembler: str = "svm") -> None:
        if self._site.observable(name).detection.pulse.assembler != assembler:
            change = {"detection": {"pulse": {"assembler": assembler}}}
            self._site.configure({"observables": {name: change}})

    def _stored_start(self, name: str) -> Start | None:
        if not (wanted := (self.latest(name) or {}).get("start_id")):
            return None
        if wanted not in self._starts:
            documents = (version.document for version in self._site.store.models.history(name))
            holder = next(d for d in documents if d["start_id"] == wanted and "start" in d)
            self._starts[wanted] = Start.from_json(holder["start"])
        return self._starts[wanted]

    def _imitate(self, name: str, detection: UntaughtDetection, frames: int) -> Start:
        index = self._site.series(Selection(observable=[name]))
        if index.empty:
            raise InputError(f"{name} has no data to learn from. Update it first.")
        index = shuffled(index)
        if frames:
            chosen = index[index["frame"].isin(index["frame"].unique()[:frames])]
            batches = sample(self._site, chosen, int(chosen["points"].sum()))
        else:
            batches = sample(self._site, index, IMITATED_POINTS)
        points = detection.join([detection.points(batch) for batch in batches])
        return Start(
            stamp_of(detection), frames, tuple(Imitation.of(points, head) for head in Head)
        )


def shuffled(index: pd.DataFrame) -> pd.DataFrame:
    """The series with their frames in a random order that is always the same."""
    return index.sort_values(["frame", "series"], key=lambda names: names.map(digest))


def within(index: pd.DataFrame, points: int) -> pd.DataFrame:
    """As many of the first series as have about this many points, and at least one."""
    return index[index["points"].cumsum() - index["points"] < points]


def sample(site: Site, index: pd.DataFrame, points: int) -> Iterator[SeriesBatch]:
    """The first series of one observable's index, whole, up to about this many points."""
    chosen = within(index, points)
    keys = set(zip(chosen["frame"], chosen["series"], strict=True))
    names = (chosen[part].unique().tolist() for part in ("observable", "frame", "series"))
    for _, batch in site.batches(Selection(*names)):
        yield batch.take(np.flatnonzero([key in keys for key in batch.keys]))
