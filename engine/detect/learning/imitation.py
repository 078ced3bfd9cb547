"""A summary of the plain decisions on some frames, which keeps a model close to them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.detect.learning.points import Head, Points, peaks

EPISODE = 15  # positions; points closer than this are one matter
_ANCHORS = 150
_NEAR = -0.2


@dataclass(frozen=True)
class Imitation:
    """Of one head. The anchors are near misses: raising many of them would flood the analyst."""

    centre: Floats  # the features of a typical point at or past the limit
    anchors: Points
    mass: Floats  # how many episodes each anchor stands for

    @classmethod
    def of(cls, points: Points, head: Head) -> "Imitation":
        points = points[~np.isnan(points.margins[:, head])]
        tops = points[peaks(points.margins[:, head], points.episodes(EPISODE))]
        margin = tops.margins[:, head]
        typical = tops[margin >= min(_NEAR, np.quantile(margin, 0.8))] if len(tops) else tops
        centre = typical.features.sum(axis=0) / max(len(typical), 1)

        # A systematic sample, denser near the limit, where a miss is soonest raised.
        missed = np.flatnonzero(margin < 0)
        missed = missed[np.argsort(-margin[missed], kind="stable")]
        chance = np.exp(3 * margin[missed])
        chance = np.minimum(_ANCHORS * chance / (chance.sum() or 1), 1)
        drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
        anchors = replace(tops[missed[drawn]], frames=[None] * len(tops.frames))
        return cls(centre.round(3), Points.join([anchors]), (1 / chance[drawn]).round(2))

    def to_json(self) -> dict[str, Any]:
        anchors = self.anchors.to_json()
        return {"centre": self.centre.tolist(), "anchors": anchors, "mass": self.mass.tolist()}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Imitation":
        centre, rows = np.array(document["centre"]), document["anchors"]
        anchors = Points.from_json(rows, [None] * len(rows), len(centre))
        return cls(centre, anchors, np.array(document["mass"]))
