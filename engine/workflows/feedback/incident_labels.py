"""Dismisses, confirms and restores an incident, each as one action of labels."""

from collections.abc import Sequence
from dataclasses import replace

from engine.core.errors import InputError
from engine.core.vocabulary import Label
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.feedback.labelling import LabelRequest, checked_note, labelled_points
from engine.workflows.incidents.deeds import named, with_deed
from engine.workflows.incidents.listing import find_incident, locate
from engine.workflows.site.snapshot import Snapshot

_LABELLING = {Label.NORMAL: "dismissing", Label.ANOMALY: "confirming"}


def label_incident(snapshot: Snapshot, id: str, label: Label, note: str, author: str) -> int:
    """Label its alerts and stand-ins, and return the action's number."""
    (found, number), note = locate(snapshot, id), checked_note(note)
    if label is Label.NORMAL and number in found.dismissals:
        raise InputError("This incident is dismissed already. Restore it to bring it back.")
    members = found.alerts.records(found.grouping.members(number))
    requests = list(dict.fromkeys(LabelRequest(one.key, one.time, label, note) for one in members))
    if not (points := [point for point in labelled_points(snapshot, requests) if point]):
        raise InputError("This incident's rows are no longer stored. Resolve it instead.")
    deed = f"{_LABELLING[label]} {named([find_incident(snapshot, id)])}"
    return snapshot.store.labels.add(with_deed(points, deed), author)


def restore_incident(snapshot: Snapshot, id: str, author: str) -> int:
    """Take away the labels that dismiss it, and return the action's number."""
    found, number = locate(snapshot, id)
    if number not in found.dismissals:
        raise InputError("This incident is not dismissed. Choose one from the Dismissed list.")
    points = _as_before(snapshot, [saved.point for saved in found.dismissals[number]])
    deed = f"restoring {named([find_incident(snapshot, id)])}"
    return snapshot.store.labels.add(with_deed(points, deed), author)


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
