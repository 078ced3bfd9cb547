"""From labelled points to a model. The same labels always give the same model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.learning.imitation import Imitation
from engine.detect.learning.model import Model
from engine.detect.learning.points import Head, Points, features_of, peaks
from engine.detect.learning.svm import UNTAUGHT, Lessons, Svm, fit
from engine.detect.pulse import PulseSettings

COST = (0.3, 0.15)  # of one label, by head
WANTED = 0.35  # the margin by which a labelled point should be on its side
ANOMALY_COST = 1.2  # times the cost: a missed event is worse than a false flag
SATURATION = 50  # labels; beyond this, their joint force grows only with their square root
FAINT = 0.4  # an anomaly this far below both limits has a third of the force
ANCHOR_COST, ANCHOR_WANTED = 0.02, 0.2
SLACK = 2  # rows by which a label `anomaly` may miss the point that it means
_RUN = 3


@dataclass(frozen=True)
class Labelled:
    points: Points
    is_anomaly: Bools

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Ints | Bools) -> "Labelled":
        return Labelled(self.points[which], self.is_anomaly[which])

    def runs(self) -> Ints:
        """Neighbours with the same label, as a box selects them, are one piece of evidence."""
        return 2 * self.points.episodes(_RUN) + self.is_anomaly


def meant_by(points: Points, position: Ints, is_anomaly: Bools) -> Ints:
    """For labels on one series, the index of the point that each teaches about, or −1."""
    found, best = np.full(len(position), -1), np.full(len(position), -np.inf)
    if not len(points):
        return found
    strength = np.nanmax(points.margins, axis=1)
    for step in sorted(range(-SLACK, SLACK + 1), key=abs):
        index = np.minimum(np.searchsorted(points.position, position + step), len(points) - 1)
        better = (points.position[index] == position + step) & (strength[index] > best)
        if step:  # a point that is itself flagged is the one meant
            better &= is_anomaly & (best < 0)
        found[better], best[better] = index[better], strength[index[better]]
    return found


def train(basis: PulseSettings, imitations: Sequence[Imitation], labelled: Labelled) -> Model:
    svms = tuple(_train_head(head, basis, imitations[head], labelled) for head in Head)
    points = labelled.points
    dismissed: dict[tuple[str, str], list[int]] = {}
    for k in np.flatnonzero(~labelled.is_anomaly & (points.margins > 0).any(axis=1)):
        key = str(points.frames[points.owner[k]]), points.series[points.owner[k]]
        dismissed.setdefault(key, []).append(int(points.time[k]))
    return Model(basis, svms, dismissed)


def _train_head(head: Head, basis: PulseSettings, imitation: Imitation, labelled: Labelled) -> Svm:
    labelled = labelled[~np.isnan(labelled.points.margins[:, head])]
    if not len(labelled):
        return UNTAUGHT
    labelled = labelled[peaks(labelled.points.margins[:, head], labelled.runs())]
    anchors, unit = imitation.anchors, COST[head] / np.sqrt(1 + len(labelled) / SATURATION)
    lessons = Lessons(
        Points.join([labelled.points, anchors]),
        np.r_[np.where(labelled.is_anomaly, 1.0, -1.0), -np.ones(len(anchors))],
        np.r_[np.full(len(labelled), WANTED), np.minimum(-anchors.margins[:, head], ANCHOR_WANTED)],
        unit * np.r_[_force(labelled), ANCHOR_COST * imitation.mass],
    )
    return fit(lessons, head, features_of(basis), imitation.centre)


def _force(labelled: Labelled) -> Floats:
    """An analyst may know of an anomaly that hardly shows. To learn from it would raise noise."""
    shortfall = np.minimum(np.nanmax(labelled.points.margins, axis=1), 0)
    return np.where(labelled.is_anomaly, ANOMALY_COST * np.exp(-((shortfall / FAINT) ** 2)), 1.0)


def held_out_margins(
    basis: PulseSettings, imitations: Sequence[Imitation], labelled: Labelled, folds: int = 5
) -> Floats:
    """Each point's margins by a model that saw neither its label nor those of its neighbours."""
    fold, margins = labelled.points.episodes(_RUN) % folds, labelled.points.margins.copy()
    for held in (fold == number for number in np.unique(fold)):
        margins[held] = train(basis, imitations, labelled[~held]).margins(labelled.points[held])
    return margins
