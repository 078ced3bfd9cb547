"""An observable's detection without its model, and samples of its series to run that on."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.batch import SeriesBatch
from engine.core.selection import Selection
from engine.detect.learning.model import on_basis
from engine.detect.learning.points import features_of
from engine.detect.learning.sampling import UntaughtDetection
from engine.workflows.site.contexts import context_of, latest_document, settings_digest
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of


def untaught_detection(
    snapshot: Snapshot, name: str, basis: str | None = None
) -> UntaughtDetection:
    """The observable's detection with no model, and with the assembler that its model imitates."""
    settings = snapshot.observable(name).detection
    if basis is None:
        latest, own = latest_document(snapshot, name), settings.pulse.assembler
        basis = latest.basis if latest else "vote" if own == "svm" else own
    settings = settings.model_copy(update={"pulse": on_basis(settings.pulse, basis)})
    return UntaughtDetection(settings, replace(context_of(snapshot, name), model=None))


def stamp_of(detection: UntaughtDetection) -> str:
    """A digest that changes with anything that gives the same point other features."""
    features = [feature.name for feature in features_of(detection.settings.pulse)]
    return settings_digest(detection.settings, detection.context, features)


def shuffled(index: pd.DataFrame) -> pd.DataFrame:
    """The series with their frames in a random order that is always the same."""
    return index.sort_values(["frame", "series"], key=lambda names: names.map(_place_in_shuffle))


def _place_in_shuffle(name: str) -> str:
    return hashlib.blake2b(repr(name).encode(), digest_size=8).hexdigest()


def within(index: pd.DataFrame, points: int) -> pd.DataFrame:
    """The first series that have about this many points in all, and at least one."""
    return index[index["points"].cumsum() - index["points"] < points]


def sample(snapshot: Snapshot, index: pd.DataFrame, points: int) -> Iterator[SeriesBatch]:
    """The first series of one observable's index, whole, up to about this many points."""
    chosen = within(index, points)
    keys = set(zip(chosen["frame"], chosen["series"], strict=True))
    names = (chosen[part].unique().tolist() for part in ("observable", "frame", "series"))
    for _, batch in batches_of(snapshot, Selection(*names)):
        yield batch.take(np.flatnonzero([key in keys for key in batch.keys]))
