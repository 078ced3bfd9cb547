"""Which cases to ask the analyst about."""

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.learning.cases import Cases

_PER_FRAME = 0.05  # the margin that each earlier question about its frame costs a case
_UNEXPLORED, _FEW = 0.3, 5  # what it gains in a sort with many alerts and few labels
_SAME_MATTER = 64  # rows: a near miss this close to an alert is asked about last


def most_informative(
    cases: Cases, margin: Floats, aim: float, labelled: Bools, wanted: Bools, limit: int
) -> Ints:
    """The wanted cases whose learnt `margin` is nearest the aim, spread over frames and sorts."""
    table = cases.table
    is_answered, is_open = (each & table["foremost"].to_numpy() for each in (labelled, ~labelled))
    distance = np.where(is_open & wanted, np.abs(margin - aim) + _is_beside_an_alert(table), np.inf)
    frame, sort = (pd.factorize(table[name])[0] for name in ("frame", "sort"))
    of_frame, of_sort = (np.bincount(group, is_answered) for group in (frame, sort))
    alerts = np.bincount(sort, is_open & (margin > 0))
    chosen: list[int] = []
    for _ in range(min(limit, int(np.isfinite(distance).sum()))):
        unexplored = _UNEXPLORED * alerts / (alerts + _FEW) * _FEW / (of_sort + _FEW)
        chosen.append(
            best := int((distance + _PER_FRAME * of_frame[frame] - unexplored[sort]).argmin())
        )
        distance[best] = np.inf
        of_frame[frame[best]] += 1
        of_sort[sort[best]] += 1
    return np.array(chosen, np.int64)


def _is_beside_an_alert(table: pd.DataFrame) -> Bools:
    alerts = table["time"].where(table["alert"]).groupby(table["number"])
    apart = np.fmin(table["time"] - alerts.ffill(), alerts.bfill() - table["time"])
    return (~table["alert"] & (apart < _SAME_MATTER * table["step"])).to_numpy()
