"""What the label "normal" does to incidents: it dismisses one that has no other alert left."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from engine.analyze.incidents.claims import NO_FAULT, Claimable, claims
from engine.analyze.incidents.faults import Fault, Kinship
from engine.analyze.incidents.grouping import Grouping
from engine.core.results.incidents import DISMISSED, Note
from engine.core.vocabulary import Label, SeriesKey
from engine.store.catalog.labels import SavedLabel
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.snapshot import Snapshot, remembered

Point = tuple[SeriesKey, int]
Dismissals = dict[int, list[SavedLabel]]
"""The labels that dismiss each of some faults or incidents, by its number."""


@remembered(1)
def normal_labels(snapshot: Snapshot) -> dict[Point, SavedLabel]:
    return {
        (saved.point.key, saved.point.time): saved
        for saved in standing_labels(snapshot)
        if saved.point.label is Label.NORMAL
    }


def dismissed_faults(
    snapshot: Snapshot, faults: Sequence[Fault], alerting: set[int], kinship: Kinship
) -> Dismissals:
    """The faults that are not `alerting`, and have a normal stand-in or claim a normal point."""
    if alerting.issuperset(range(len(faults))) or not (normal := normal_labels(snapshot)):
        return {}
    labels, others = defaultdict[int, list[SavedLabel]](list), dict(normal)
    for number, fault in enumerate(faults):
        for point in {(one.key, one.time) for one in fault.departures} & normal.keys():
            labels[number].append(normal[point])
            others.pop(point, None)
    for name in {key.observable for key, _ in others} & kinship.outlines.keys():
        own = [point for point in others if point[0].observable == name]
        claimants = claims(name, Claimable.at(own), faults, kinship)
        for at in np.flatnonzero(claimants != NO_FAULT).tolist():
            labels[int(claimants[at])].append(normal[own[at]])
    return {number: some for number, some in labels.items() if number not in alerting}


def dismissed_incidents(
    grouping: Grouping, faults: Dismissals, normal: Mapping[Point, SavedLabel]
) -> Dismissals:
    """Of a grouping that has the alerts which were labelled normal too."""
    alerts, found = grouping.alerts, Dismissals()
    is_standing = grouping.worst(~alerts.is_normal & ~alerts.is_stand_in)
    for number in np.flatnonzero(~is_standing).tolist():
        if (fault := int(grouping.fault[number])) == NO_FAULT:
            rows = grouping.members(number)
            points = zip(alerts.key[rows].tolist(), alerts.time[rows].tolist(), strict=True)
            found[number] = [normal[alerts.keys[key], time] for key, time in dict.fromkeys(points)]
        elif fault in faults:
            found[number] = faults[fault]
    return found


def dismissal_note(labels: Sequence[SavedLabel]) -> Note:
    """The last of these labels is the one that dismissed the incident."""
    last = max(labels, key=lambda saved: saved.action)
    return Note(DISMISSED, last.point.note, last.author, last.created_at)
