"""Which points to ask the analyst about."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.learning.imitation import EPISODE
from engine.detect.learning.model import Model, deciding_margin
from engine.detect.learning.points import Candidates, peaks

AIM = 0.15  # the margin that is asked about first: just on the side of an alert
PER_LABEL = 0.05  # what each earlier question about its series costs a point, in margin
_NEAR = -0.3


@dataclass(frozen=True)
class Pool:
    """The episodes that could be asked about."""

    selective: bool
    tops: Candidates  # each one's strongest point
    time: Ints  # of the point to show: the one that alerted, or else the strongest
    value: Floats
    expected: Floats
    first: Ints
    last: Ints

    def __getitem__(self, which: Ints | Bools) -> "Pool":
        columns = (self.tops, self.time, self.value, self.expected, self.first, self.last)
        return Pool(self.selective, *(column[which] for column in columns))  # type: ignore[arg-type]

    @classmethod
    def of(cls, points: Candidates, selective: bool) -> "Pool":
        margin = deciding_margin(points.margins, selective)
        notable = (margin > _NEAR) | (points.margins > 0).any(axis=1)
        points, margin = points[notable], margin[notable]
        episode = points.episodes(EPISODE if selective else 1)
        top, earliness = peaks(margin, episode), -points.position.astype(np.float64)
        opener = peaks(np.where(margin > 0, earliness, -np.inf), episode)
        shown = points[np.where(margin[top] > 0, opener, top)]
        first, last = (points.time[peaks(way * earliness, episode)] for way in (1, -1))
        return cls(selective, points[top], shown.time, shown.value, shown.expected, first, last)


def most_informative(
    pool: Pool, model: Model, labels: Mapping[Any, Sequence[int]], limit: int
) -> tuple[Ints, Floats]:
    """The episodes nearest to the model's limit, spread over the series, and their margins.

    `labels` has the labelled times, by frame and series.
    """
    tops = pool.tops
    margin = deciding_margin(model.margins(tops), pool.selective)
    distance = np.abs(margin - AIM)
    for owner, key in enumerate(zip(tops.frames, tops.series, strict=True)):
        if key in labels:
            own, times = np.flatnonzero(tops.owner == owner), np.sort(labels[key])
            before = np.searchsorted(times, pool.first[own])
            answered = np.searchsorted(times, pool.last[own], side="right") > before
            distance[own] += np.where(answered, np.inf, PER_LABEL * len(times))
    order = np.lexsort((distance, tops.owner))
    turn = np.arange(len(order)) - np.searchsorted(tops.owner[order], tops.owner[order])
    distance[order] += PER_LABEL * turn
    chosen = np.argsort(distance, kind="stable")[:limit]
    chosen = chosen[np.isfinite(distance[chosen])]
    return chosen, margin[chosen]
