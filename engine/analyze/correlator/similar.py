"""Which of many series move most like a given one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.analyze.aligned import Named
from engine.analyze.correlator.coefficients import lower_bound
from engine.analyze.correlator.lags import cross_correlation
from engine.analyze.settings import CorrelatorOptions
from engine.core.batch import SeriesBatch

_LEAST_POINTS = 10


class Likeness(NamedTuple):
    frame: str
    series: str
    r: float
    lag: int  # positive when this series follows the given one
    points: int
    rank_by: float  # the lower bound of |r|: a short overlap must not win by luck


def likenesses(
    target: Named, others: SeriesBatch, options: CorrelatorOptions
) -> Iterator[Likeness]:
    """How like the target each other series is, at its best lag.

    Series that are constant or share too few times with it are passed over.
    """
    metric = options.correlation_metric
    place = np.minimum(np.searchsorted(target.time, others.time), len(target.time) - 1)
    shared = target.time[place] == others.time
    others, partners = others.where(shared), target.value[place[shared]]
    for number in np.flatnonzero(others.lengths >= _LEAST_POINTS).tolist():
        points = slice(*others.offsets[number : number + 2])
        x, y = partners[points], others.value[points]
        if options.changes:
            x, y = np.diff(x), np.diff(y)
        profile = cross_correlation(x, y, metric, options.max_lag or 0)
        lag = profile.leading
        if np.isfinite(r := profile.at(lag)):
            count = len(x) - abs(lag)
            bound = float(lower_bound(r, count, metric, z=1.96))
            yield Likeness(others.frames[number], others.series[number], r, lag, count, bound)
