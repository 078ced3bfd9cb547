"""Decides which alerts that no fault accounts for are worth an incident of their own.

Alerts' scores have a Pareto tail. Where n groups of them come in a month, the score
(n / budget) ** ξ is passed by `budget` of them. Both n and ξ are taken from the earlier ones.
"""

import numpy as np
import pandas as pd

from engine.analyze.incidents.alerts import Alerts
from engine.core.arrays import Bools, Floats, Ints
from engine.core.time.clock import DAY, WEEK
from engine.core.vocabulary import Kind

_MONTH = 30 * DAY
_TAIL, _HEAVIEST, _TRUSTED = 0.2, 0.3, 20  # ξ at first and at most, and the groups that move it
_FIRST_ALERT = 50  # series: one alert is assumed for so many, as the first has no past
_SHARE = 1 / 3  # of the budget; the rest is the system layer's


def beyond_chance(alerts: Alerts, group: Ints, unclaimed: Bools, budget: float) -> Bools:
    """For each alert, whether its group could be known by then to be no matter of chance."""
    passes, score = np.ones(len(alerts), bool), _scores(alerts, group)
    for part in alerts.parts:
        if not part.outline.has_budget:
            continue
        own = part.alerts[np.argsort(alerts.time[part.alerts], kind="stable")]
        past = own[unclaimed[own]]
        past = past[~pd.Index(group[past]).duplicated()]
        time = alerts.time[own]
        earlier = alerts.time[past].searchsorted(time)
        logs = np.append(0, np.cumsum(np.log(np.clip(score[past], 1, np.e))))[earlier]
        tail = np.minimum((logs + _TRUSTED * _TAIL) / (earlier + _TRUSTED), _HEAVIEST)
        months = np.maximum(time - part.outline.oldest, WEEK) / _MONTH
        excess = (earlier + part.outline.series / _FIRST_ALERT) / months / (_SHARE * budget)
        passes[own] = (excess <= 1) | (score[own] >= excess**tail)
        if part.outline.is_pooled:  # the system layer has weighed these with the rest of the frame
            passes[own] &= ~alerts.kind.among([Kind.PULSE, Kind.PATTERN])[own]
    return passes


def _scores(alerts: Alerts, group: Ints) -> Floats:
    """An alert's surprise. A silence's is times the root of the frames in its group so far.

    Frames that move together are the system layer's to judge, but it sees no stop of everything.
    """
    rows = pd.DataFrame({"group": group, "place": alerts.place, "seen": alerts.seen})
    rows = rows.sort_values("seen", kind="stable")
    so_far = (~rows.duplicated(["group", "place"])).groupby(rows["group"]).cumsum()
    frames = so_far.groupby([rows["group"], rows["seen"]]).transform("max").sort_index().to_numpy()
    surprise = alerts.severity / np.maximum(100 - alerts.severity, 1)
    return surprise * np.where(alerts.kind.among([Kind.GAP]), np.sqrt(frames), 1.0)
