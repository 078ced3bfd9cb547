"""What an incident cost, and the severity that follows from it.

    impact = share of the traffic × how far off × rows

A stop is 1 off and a fall by a third ⅓. A rise counts half as much as the fall that mirrors it, so
that no spike outranks a stop. An impact of 1 is thus one row in which everything stood still.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from engine.analyze.incidents.alerts import Alerts
from engine.analyze.incidents.faults import Departure, Fault
from engine.analyze.incidents.outline import Outline
from engine.core.arrays import Floats, Ints
from engine.core.vocabulary import Kind

_LEAST_OFF = 0.1  # whatever is beyond chance is that far off, as a price's jump of 3% is
_STEEPNESS = 0.3


def severity_of(impact: Floats) -> Floats:
    """60 for an impact of 0.01, 75 for 1, and 90 for 100."""
    odds = impact**_STEEPNESS
    return np.round(50 + 50 * odds / (1 + odds), 1)


def share_of(departure: Departure, outline: Outline) -> float:
    """Of its own count, or else of the observable's traffic."""
    if np.isfinite(departure.share):
        return min(departure.share, 1.0)
    return outline.share_of(departure.place)


def of_fault(fault: Fault, outlines: Mapping[str, Outline]) -> float:
    """That of its costliest series."""
    costs = dict.fromkeys((one.course for one in fault.telling), 0.0)
    for one in fault.telling:
        off = _off(one.value, one.expected, np.isnan(one.value))
        costs[one.course] += share_of(one, outlines[one.key.observable]) * float(off) * one.rows
    return max(costs.values())


def of_groups(alerts: Alerts, group: Ints, groups: int) -> Floats:
    """The sum over each group's frames of their costliest alert, or else its costliest total's."""
    stopped = alerts.kind.among([Kind.GAP])
    cost = alerts.share * _off(alerts.value, alerts.expected, stopped) * alerts.rows
    frames, frame = np.unique(group * len(alerts.paths) + alerts.place, return_inverse=True)
    worst, impact = np.zeros(len(frames)), np.zeros(groups)
    np.maximum.at(worst, frame[~alerts.is_total], cost[~alerts.is_total])
    np.add.at(impact, frames // max(len(alerts.paths), 1), worst)
    np.maximum.at(impact, group, cost)
    return impact


def _off(value: ArrayLike, expected: ArrayLike, stopped: ArrayLike) -> Floats:
    with np.errstate(all="ignore"):
        ratio = np.divide(value, expected)
        off = np.where(ratio < 1, 1 - ratio, (1 - 1 / ratio) / 2)
    off = np.where(np.greater(expected, 0) & (ratio >= 0), off, 0.5)  # a level has no ratio
    return np.where(stopped, 1.0, np.maximum(off, _LEAST_OFF))
