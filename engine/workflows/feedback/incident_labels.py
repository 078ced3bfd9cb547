"""Dismisses, confirms and restores incidents, each time as one action of labels."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from engine.core.errors import InputError
from engine.core.output.words import count
from engine.core.vocabulary import Label
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.feedback.labelling import LabelRequest, checked_note, labelled_points
from engine.workflows.incidents.deeds import named, with_deed
from engine.workflows.incidents.listing import Located, locate_all, which_of
from engine.workflows.site.snapshot import Snapshot

_LABELLING = {Label.NORMAL: "dismissing", Label.ANOMALY: "confirming"}


def label_incidents(
    snapshot: Snapshot, ids: str | Sequence[str], label: Label, note: str, author: str
) -> int:
    """Label their alerts and stand-ins, and return the action's number."""
    located, note = locate_all(snapshot, ids), checked_note(note)
    if label is Label.NORMAL and any(number in found.dismissals for found, number in located):
        raise InputError(f"{which_of(located)} is dismissed already. Restore it to bring it back.")
    members = [
        [(one.key, one.time) for one in found.alerts.records(found.grouping.members(number))]
        for found, number in located
    ]
    requests = [LabelRequest(*at, label, note) for at in dict.fromkeys(chain(*members))]
    points = {(one.key, one.time): one for one in labelled_points(snapshot, requests) if one}
    if any(points.keys().isdisjoint(own) for own in members):
        raise InputError(f"{which_of(located)} has no stored rows any more. Resolve it instead.")
    deed = f"{_LABELLING[label]} {_named(located)}"
    return snapshot.store.labels.add(with_deed(list(points.values()), deed), author)


def restore_incidents(snapshot: Snapshot, ids: str | Sequence[str], author: str) -> int:
    """Take away the labels that dismiss them, and return the action's number."""
    located = locate_all(snapshot, ids)
    if any(number not in found.dismissals for found, number in located):
        raise InputError(f"{which_of(located)} is not dismissed. Choose from the Dismissed list.")
    normal = [saved.point for found, number in located for saved in found.dismissals[number]]
    deed = f"restoring {_named(located)}"
    return snapshot.store.labels.add(with_deed(_as_before(snapshot, normal), deed), author)


def _named(located: Located) -> str:
    if len(located) > 1:
        return count(len(located), "incident")
    ((found, number),) = located
    return named(list(found.incidents(np.array([number]), {})))


def _as_before(snapshot: Snapshot, normal: Sequence[LabelledPoint]) -> list[LabelledPoint]:
    """No label, or "anomaly" where that stood before: it may be all that makes the incident."""
    before = {
        (saved.point.key, saved.point.time): saved.point
        for saved in snapshot.contents.labels
        if saved.point.label is not Label.NORMAL and not saved.undone
    }
    return [
        replace(before.get((one.key, one.time), replace(one, label=None, note="")), evidence=None)
        for one in normal
    ]
