"""Which cases to ask the analyst about."""

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.learning.cases import Cases

_SPREAD = {"frame": 0.05, "sort": 0.005}  # the margin that each earlier question there costs
_SAME_MATTER = 64  # rows: a near miss this close to an alert is asked about last


def most_informative(
    cases: Cases, margin: Floats, aim: float, labelled: Bools, wanted: Bools, limit: int
) -> Ints:
    """The wanted cases whose learnt `margin` is nearest the aim, spread over frames and sorts."""
    table = cases.table
    distance = np.abs(margin - aim) + _is_beside_an_alert(table)
    is_open = wanted & ~labelled & table["foremost"].to_numpy()
    distance[~is_open] = np.inf
    spread = [(pd.factorize(table[name])[0], cost) for name, cost in _SPREAD.items()]
    for group, cost in spread:
        distance += cost * np.bincount(group, labelled & table["foremost"].to_numpy())[group]
    chosen: list[int] = []
    for _ in range(min(limit, int(is_open.sum()))):
        chosen.append(best := int(distance.argmin()))
        distance[best] = np.inf
        for group, cost in spread:
            distance[group == group[best]] += cost
    return np.array(chosen, np.int64)


def _is_beside_an_alert(table: pd.DataFrame) -> Bools:
    alerts = table["time"].where(table["alert"]).groupby(table["number"])
    apart = np.fmin(table["time"] - alerts.ffill(), alerts.bfill() - table["time"])
    return (~table["alert"] & (apart < _SAME_MATTER * table["step"])).to_numpy()
