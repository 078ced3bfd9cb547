"""Pairs of alerts that belong together: those of one frame, and a total's with its frames'."""

import numpy as np
import pandas as pd

from engine.analyze.incidents.alerts import Alerts, ObservableAlerts
from engine.core.arrays import Bools, Ints, offsets_of

Links = Ints
"""Two rows of alert numbers; each column is a pair."""

NO_LINKS = np.empty((2, 0), dtype=np.int64)
RARE = 0.1  # alerts that chance would put in a group at a given time


def frame_links(alerts: Alerts) -> Links:
    """Links from each alert to the next of its frame, in any observable, if within reach."""
    order = np.lexsort((alerts.onset, alerts.place))
    place, onset = alerts.place[order], alerts.onset[order]
    reaches = pd.Series(alerts.reaches[order]).groupby(place).cummax().to_numpy()
    close = (place[1:] == place[:-1]) & (onset[1:] <= reaches[:-1])
    close &= np.diff(onset) <= alerts.longest[order][:-1]
    return np.stack([order[:-1][close], order[1:][close]])


def total_links(alerts: Alerts, in_surge: Bools, min_share: float) -> Links:
    """Links from a total's alert to those below it that surge, are rare, or account for it."""
    found = [NO_LINKS]
    for part in alerts.parts:
        for level in alerts.levels(part):
            below = part.alerts[alerts.depth[part.alerts] > level]
            total, child = pairs = _at_one_time(alerts, part, level, below)
            lone = alerts.group[level, below[~in_surge[below]]]
            rate = np.bincount(lone, minlength=len(alerts.paths)) / part.rows
            lasts = alerts.seen[total] + alerts.covers[total] - alerts.onset[total]
            rows = lasts // part.outline.step + 2 * part.moment - 1
            is_rare = rate[alerts.place[total]] * rows <= RARE
            accounts = _account_for(alerts, total, child, min_share)
            found.append(pairs[:, in_surge[child] | is_rare | accounts])
    return np.concatenate(found, axis=1)


def _at_one_time(alerts: Alerts, part: ObservableAlerts, level: int, below: Ints) -> Links:
    """Every pair of a total of this level and an alert below it that begins while it lasts."""
    totals = np.flatnonzero(alerts.depth == level)
    onsets, rank = np.unique(alerts.onset[below], return_inverse=True)
    keys = alerts.group[level, below] * len(onsets) + rank
    order = np.argsort(keys, kind="stable")
    slack = (part.moment - 1) * part.outline.step
    earliest = alerts.onset[totals] - part.outline.covers - slack
    latest = alerts.seen[totals] + alerts.covers[totals] + slack
    origin = alerts.place[totals] * len(onsets)
    starts = np.searchsorted(keys[order], origin + np.searchsorted(onsets, earliest))
    stops = np.searchsorted(keys[order], origin + np.searchsorted(onsets, latest, "right"))
    counts = np.maximum(stops - starts, 0)
    positions = np.repeat(starts - offsets_of(counts)[:-1], counts) + np.arange(counts.sum())
    return np.stack([np.repeat(totals, counts), below[order[positions]]])


def _account_for(alerts: Alerts, total: Ints, child: Ints, min_share: float) -> Bools:
    """The largest shares of a total's move in the same series, until all of it is explained."""
    move = alerts.value - alerts.expected
    with np.errstate(all="ignore"):
        share = move[child] / move[total]
    alike = np.isfinite(share) & (share >= min_share)
    for names in (alerts.observable, alerts.series):
        alike &= names.codes[total] == names.codes[child]
    ranked = np.flatnonzero(alike)[np.argsort(-share[alike], kind="stable")]
    before = pd.Series(share[ranked]).groupby(total[ranked]).cumsum().to_numpy() - share[ranked]
    accounts = np.zeros(len(share), dtype=bool)
    accounts[ranked[before < 1]] = True
    return accounts
