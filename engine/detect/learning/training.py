"""From labelled points to a model. The same labels always give the same model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.learning.imitation import Imitation
from engine.detect.learning.model import Model
from engine.detect.learning.points import Candidates, Head, features_of, peaks
from engine.detect.learning.svm import UNTAUGHT, Examples, Leeway, Svm, fit
from engine.detect.pulse import PulseSettings
from engine.detect.settings import DetectionSettings


@dataclass(frozen=True)
class LearningRates:
    """How readily a decision gives way to labels."""

    cost: float  # of one label
    wanted: float  # the margin by which an overruled point should end up on its side
    bias: float  # how readily the common threshold moves
    detector: float  # how readily the weight of a pulse detector does
    hold: float  # the joint force of the unlabelled flags, for each flag that was dismissed


# Flags are plenty and mostly false, so they give way easily. Alerts have already been picked.
FLAGS = LearningRates(cost=0.12, wanted=0.7, bias=0.9, detector=0.15, hold=0.15)
ALERTS = LearningRates(cost=0.25, wanted=0.4, bias=0.4, detector=0.05, hold=1.2)

ANOMALY_FORCE = 1.3  # a missed event is worse than a false flag
SATURATION = 100  # labels; beyond this, their joint force grows only with their square root
FAINT = (0.1, 0.25)  # by head: an anomaly this far below both limits has a third of the force
MISS_FORCE, MISS_WANTED = 0.1, 0.2  # of each unlabelled near miss
DOUBT = 5  # labels; with this many, what is shared by all series moves half as readily
SLACK = 3  # rows between a label and the point that it means
_RUN = 3
_FAR = 9.0  # beyond any margin


@dataclass(frozen=True)
class Labelled:
    points: Candidates
    is_anomaly: Bools

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Ints | Bools) -> "Labelled":
        return Labelled(self.points[which], self.is_anomaly[which])

    def runs(self) -> Ints:
        """Neighbours with the same label, as a box selects them, are one piece of evidence."""
        return 2 * self.points.episodes(_RUN) + self.is_anomaly


def meant_by(points: Candidates, owner: Ints, position: Ints, is_anomaly: Bools) -> Ints:
    """For each label, the index of the point that it teaches about, or −1.

    An anomaly is found if any of its points is, so its label means the strongest one near it.
    """
    found, best = np.full(len(position), -1), np.full(len(position), -np.inf)
    if not len(points):
        return found
    places, wanted = (points.owner << 40) + points.position, (owner << 40) + position
    order = np.argsort(places)
    pulse, alert = np.nan_to_num(points.margins, nan=-_FAR).T
    strength = np.where(alert > 0, _FAR + alert, np.maximum(pulse, alert))
    for step in sorted(range(-SLACK, SLACK + 1), key=abs):
        index = order[np.searchsorted(places, wanted + step, sorter=order) % len(order)]
        better = (places[index] == wanted + step) & (strength[index] > best)
        better &= is_anomaly | (step == 0)
        found[better], best[better] = index[better], strength[index[better]]
    return found


def train(
    settings: DetectionSettings, imitations: Sequence[Imitation], labelled: Labelled
) -> Model:
    """`settings` name the basis assembler."""
    basis, rates = settings.pulse, (FLAGS, ALERTS if settings.alerts.enabled else FLAGS)
    svms = tuple(_train_head(head, basis, rates[head], imitations[head], labelled) for head in Head)
    points = labelled.points
    dismissed: dict[tuple[str, str], list[int]] = {}
    for k in np.flatnonzero(~labelled.is_anomaly & (points.margins > 0).any(axis=1)):
        key = str(points.frames[points.owner[k]]), points.series[points.owner[k]]
        dismissed.setdefault(key, []).append(int(points.time[k]))
    return Model(basis, svms, dismissed)


def _train_head(
    head: Head, basis: PulseSettings, rates: LearningRates, imitation: Imitation, labelled: Labelled
) -> Svm:
    labelled = labelled[~np.isnan(labelled.points.margins[:, head])]
    if not len(labelled):
        return UNTAUGHT
    labelled = labelled[peaks(labelled.points.margins[:, head], labelled.runs())]
    is_anomaly, margin = labelled.is_anomaly, labelled.points.margins[:, head]
    flags, dismissals = (margin > 0).sum(), (margin[~is_anomaly] > 0).sum()
    precision = (flags - dismissals + 1) / (flags + 2)
    # An analyst may know of an anomaly that hardly shows. To learn from it would raise noise.
    shows = np.exp(-(np.minimum(np.nanmax(labelled.points.margins / FAINT, axis=1), 0) ** 2))
    # The rarer true flags are, the more a confirmed one counts, or all would be silenced.
    rarity = np.where(margin > 0, 1 / np.sqrt(2 * precision), 1)
    force = np.where(is_anomaly, ANOMALY_FORCE * shows * rarity, 1)
    # A label that agrees with the untaught decision defends it, and pushes no further.
    agrees = is_anomaly == (margin > 0)
    wanted = np.where(agrees, np.minimum(np.abs(margin), rates.wanted), rates.wanted)

    anchor = imitation.anchors.margins[:, head]
    hold = np.where(anchor > 0, rates.hold * dismissals, MISS_FORCE) * imitation.mass
    examples = Examples(
        Candidates.join([labelled.points, imitation.anchors]),
        np.where(np.r_[is_anomaly, anchor > 0], 1.0, -1.0),
        np.r_[wanted, np.clip(-anchor, 0, MISS_WANTED)],
        np.r_[force, hold] * rates.cost / np.sqrt(1 + len(labelled) / SATURATION),
    )
    # The first labels speak of their own series; it takes more to speak for all the others.
    trust, features = np.sqrt(len(labelled) / (len(labelled) + DOUBT)), features_of(basis)
    scales = [rates.detector if each.name in basis.detectors else each.scale for each in features]
    leeway = Leeway(trust * rates.bias, trust * np.array(scales))
    only = int(is_anomaly.all()) - int(not is_anomaly.any())
    return replace(fit(examples, head, features, imitation.centre, leeway), only=only)


def held_out_margins(
    settings: DetectionSettings, imitations: Sequence[Imitation], labelled: Labelled, folds: int = 5
) -> Floats:
    """Each point's margins by a model that saw neither its label nor those of its neighbours."""
    fold, margins = labelled.points.episodes(_RUN) % folds, labelled.points.margins.copy()
    for held in (fold == number for number in np.unique(fold)):
        margins[held] = train(settings, imitations, labelled[~held]).margins(labelled.points[held])
    return margins
