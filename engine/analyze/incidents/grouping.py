"""Sorts alerts into incidents.

The alerts that a fault claims are one incident. Among the others, surges are the cores. The rest
form chains along their links, and a chain joins at most one surge, so that two market-wide days
never merge through a frame that alerted on both.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.analyze.incidents.alerts import Alerts
from engine.analyze.incidents.breadth import NONE, Surging, find_surging
from engine.analyze.incidents.chance import beyond_chance
from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.links import NO_LINKS, Links, frame_links, total_links
from engine.analyze.incidents.settings import IncidentSettings
from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.hierarchy import Path
from engine.core.vocabulary import Kind


class Grouping:
    """Alerts grouped into incidents.

    Incidents are numbered from 0. An array has an entry for each, unless it says otherwise.
    """

    def __init__(
        self,
        alerts: Alerts,
        settings: IncidentSettings,
        minor: Sequence[int] = (),
        vouched_for: Bools | bool = False,
    ) -> None:
        """`minor` are the faults that open no incident. Alerts `vouched_for` do even alone."""
        self.alerts = alerts
        surging = find_surging(alerts, settings)
        group, is_claimed = _incident_of_each(alerts, surging, settings), alerts.fault != NO_FAULT
        # For each alert: whether it opens an incident, and which one it is in.
        self.opens = (
            beyond_chance(alerts, 2 * group + is_claimed, ~is_claimed, settings.budget)
            | alerts.is_stand_in
        )
        self.opens &= ~np.isin(alerts.fault, minor)
        self.opens |= alerts.kind.among([Kind.LIMIT, Kind.RELATION]) | alerts.is_confirmed
        self.opens_untaught, self.opens = self.opens, self.opens | (vouched_for & ~is_claimed)
        self.of_alert = pd.factorize(np.where(is_claimed, len(alerts) + alerts.fault, group))[0]

        self._offsets = offsets_of(np.bincount(self.of_alert))
        # A daily row is known only when its day is over.
        ranks = -alerts.severity, alerts.seen + alerts.covers, ~self.opens, self.of_alert
        self._members = np.lexsort(ranks)
        self.lead = self._members[self._offsets[:-1]]  # the first to open it; of several, the worst
        self.fault = alerts.fault[self.lead]
        self.sizes = np.maximum(
            np.bincount(self.of_alert[~alerts.is_stand_in], minlength=len(self.lead)), 1
        )
        self.latest, self.age = self.worst(alerts.seen), -self.worst(-alerts.age)
        self.surged_with = surging.group  # for each alert: a group, or NONE
        self._surging = -self.worst(
            -np.where(surging.group == NONE, len(alerts.paths), surging.group)
        )

    def __len__(self) -> int:
        return len(self.sizes)

    def members(self, incident: int) -> Ints:
        """An incident's alerts, beginning with the lead."""
        return self._members[self._offsets[incident] : self._offsets[incident + 1]]

    def surging_group(self, incident: int) -> Path | None:
        group = self._surging[incident]
        return self.alerts.paths[group] if group < len(self.alerts.paths) else None

    def holding(self, chosen: Bools) -> Ints:
        """The incidents with at least one of these alerts."""
        return np.flatnonzero(np.bincount(self.of_alert[chosen], minlength=len(self)))

    def worst(self, figures: np.ndarray) -> np.ndarray:
        """The largest of each incident's alerts' figures."""
        return np.maximum.reduceat(figures[self._members], self._offsets[:-1])


def _incident_of_each(alerts: Alerts, surging: Surging, settings: IncidentSettings) -> Ints:
    in_surge = surging.group != NONE
    surge = _cut(_components(len(alerts), _surge_links(alerts, surging)), surging.time, alerts)
    total, child = totals = total_links(alerts, in_surge, settings.min_share)
    above = in_surge[child] & ~in_surge[total]
    surge[total[above]] = surge[child[above]]
    in_surge[total[above]] = True

    links = np.concatenate([totals, frame_links(alerts)], axis=1)
    loose = ~in_surge[links]
    chain = _cut(_components(len(alerts), links[:, loose.all(axis=0)]), alerts.onset, alerts)
    joins = len(alerts) + np.arange(len(alerts))
    outside, inside = np.concatenate(
        [links[:, loose[0] & ~loose[1]], links[::-1, loose[1] & ~loose[0]]], axis=1
    )
    nearest_last = np.argsort(-abs(alerts.onset[outside] - surging.time[inside]), kind="stable")
    joins[chain[outside[nearest_last]]] = surge[inside[nearest_last]]
    incident = np.where(in_surge, surge, joins[chain])
    return pd.factorize(incident[_first_at_its_point(alerts)])[0]


def _surge_links(alerts: Alerts, surging: Surging) -> Links:
    """Links within each surge, and between surges that overlap in time and in the tree."""
    links = [NO_LINKS]
    spans: defaultdict[Path, list[tuple[int, int, int]]] = defaultdict(list)
    for part in alerts.parts:
        own = part.alerts[surging.group[part.alerts] != NONE]
        own = own[np.lexsort((surging.row[own], surging.group[own]))]
        gap = 0 if part.outline.clock.daily else part.moment
        goes_on = (np.diff(surging.group[own]) == 0) & (np.diff(surging.row[own]) <= gap)
        links.append(np.stack([own[:-1][goes_on], own[1:][goes_on]]))
        lasts = part.outline.covers + gap * part.outline.step
        for surge in np.split(own, np.flatnonzero(~goes_on) + 1) if len(own) else ():
            time = surging.time[surge]
            path = alerts.paths[surging.group[surge[0]]]
            spans[path].append((surge[0], time.min(), time.max() + lasts))
    columns = {path: np.array(rows).T for path, rows in spans.items()}
    for path, (alert, start, stop) in columns.items():
        for above in {path[:level] for level in range(len(path) + 1)} & columns.keys():
            other, other_start, other_stop = columns[above]
            i, j = np.nonzero((start[:, None] <= other_stop) & (other_start <= stop[:, None]))
            links.append(np.stack([alert[i], other[j]]))
    return np.concatenate(links, axis=1)


def _components(count: int, links: Links) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(links.shape[1], dtype=bool), tuple(links)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _cut(chain: Ints, time: Ints, alerts: Alerts) -> Ints:
    """Cut from its start, so that a chain's early pieces stay as they are while it grows."""
    start, longest = np.full(len(chain), np.iinfo(np.int64).max), np.zeros_like(chain)
    np.minimum.at(start, chain, time)
    np.maximum.at(longest, chain, alerts.longest)
    piece = (time - start[chain]) // longest[chain]
    return pd.factorize(piece * len(chain) + chain)[0]


def _first_at_its_point(alerts: Alerts) -> Ints:
    """For each alert, the first one at the same point.

    A label or a link names a point, so findings of several kinds there stay together.
    """
    point = pd.factorize(alerts.time)[0] * len(alerts.keys) + alerts.key
    _, first, of_alert = np.unique(point, return_index=True, return_inverse=True)
    return first[of_alert]
