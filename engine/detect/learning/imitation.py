"""A summary of the untaught decisions on some frames, which keeps a model close to them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.detect.learning.points import Candidates, Head, peaks

EPISODE = 15  # positions; points closer than this are one matter
_ANCHORS = 100  # on each side of the limit
_FEW = 20  # flags; fewer than this say little about what is usual
_NEAR = -0.2


@dataclass(frozen=True)
class Imitation:
    """Of one head. Its anchors are a sample of the episodes on both sides of the limit.

    The near misses stand against a flood, and the flags against silence.
    """

    centre: Floats  # the features of a typical point at or past the limit
    anchors: Candidates
    mass: Floats  # of a miss, the episodes that it stands for; of a flag, its share of the flags

    @classmethod
    def of(cls, points: Candidates, head: Head) -> "Imitation":
        points = points[~np.isnan(points.margins[:, head])]
        tops = points[peaks(points.margins[:, head], points.episodes(EPISODE))]
        margin = tops.margins[:, head]
        typical = tops[margin >= min(_NEAR, np.quantile(margin, 0.8))] if len(tops) else tops
        centre = typical.features.sum(axis=0) / max(len(typical), 1)

        # Misses are drawn more densely near the limit, where they are soonest raised.
        tops = tops[np.argsort(margin, kind="stable")]
        margin = tops.margins[:, head]
        missed = margin < 0
        chance = np.r_[_chances(np.exp(3 * margin[missed])), _chances(np.ones((~missed).sum()))]
        drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
        mass = np.where(missed, 1, 1 / max((~missed).sum(), _FEW)) / chance
        anchors = replace(tops[drawn], frames=[None] * len(tops.frames))
        return cls(centre.round(3), Candidates.join([anchors]), mass[drawn].round(4))

    def to_json(self) -> dict[str, Any]:
        anchors = self.anchors.to_json()
        return {"centre": self.centre.tolist(), "anchors": anchors, "mass": self.mass.tolist()}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Imitation":
        centre, rows = np.array(document["centre"]), document["anchors"]
        anchors = Candidates.from_json(rows, [None] * len(rows), len(centre))
        return cls(centre, anchors, np.array(document["mass"]))


def _chances(preference: Floats) -> Floats:
    return np.minimum(_ANCHORS * preference / (preference.sum() or 1), 1)
