"""Earlier incidents like one: the same series, the same way, in much the same frames."""

from collections.abc import Iterator

import numpy as np

from engine.core.results.incidents import Incident
from engine.core.vocabulary import Kind
from engine.workflows.incidents.dismissals import normal_labels
from engine.workflows.incidents.grouped import Grouped, grouped, grouped_with_dismissed
from engine.workflows.incidents.listing import find_incident
from engine.workflows.incidents.subjects import Subject, subjects_of
from engine.workflows.site.snapshot import Snapshot

_LEAST_OVERLAP = 0.5  # of the frames of two scopes together
_LEAST_SHARE = 0.1  # of an incident's alerts, or it is about something else
_MOST_COMPARED = 40  # of the latest, besides those that have notes


def precedents(snapshot: Snapshot, id: str, limit: int) -> list[Incident]:
    """Those that someone wrote about come first, and then the latest."""
    incident = find_incident(snapshot, id)
    if not (subjects := subjects_of(snapshot, incident)):
        return []
    main, notes = subjects[0], snapshot.contents.incident_notes
    current = grouped(snapshot)
    found = list(_like(current, incident, main, set(current.notes(notes)), limit, snapshot))
    if normal_labels(snapshot):
        whole = grouped_with_dismissed(snapshot)
        dismissed = set(whole.dismissals)
        alike = _like(whole, incident, main, dismissed, limit, snapshot, only_noted=True)
        found = list({one.id: one for one in (*found, *alike)}.values())
    return sorted(found, key=lambda one: (one.note is None, -one.since))[:limit]


def _like(
    found: Grouped,
    incident: Incident,
    main: Subject,
    noted: set[int],
    limit: int,
    snapshot: Snapshot,
    only_noted: bool = False,
) -> Iterator[Incident]:
    alerts, name = found.alerts, main.key.observable
    outline = alerts.outlines[name]
    own = outline.dimensions.within(main.place)
    same = (one for one in incident.alerts if one.key == main.key)
    worst = next(same, incident.alerts[0])
    direction = main.move.direction if main.move else worst.direction
    is_alike = alerts.observable.among([name]) & alerts.series.among([main.key.series])
    is_alike &= alerts.direction.among([direction])
    if not main.move:  # a halt is not like a fall
        is_alike &= alerts.kind.among([Kind.GAP]) == (worst.kind == Kind.GAP)
    is_alike &= alerts.time < incident.span_on(outline.clock)[0]
    frames = [outline.dimensions.frames[at] for at in np.flatnonzero(own)]
    is_alike &= alerts.frame.among([*frames, main.key.frame])
    alike_in = np.bincount(found.grouping.of_alert[is_alike], minlength=len(found.grouping))
    numbers = np.flatnonzero(alike_in >= _LEAST_SHARE * found.grouping.sizes)
    numbers = numbers[numbers != found.anchors.find(incident.id)]
    numbers = numbers[np.argsort(-found.grouping.latest[numbers], kind="stable")]
    has_note = np.isin(numbers, list(noted))
    others = numbers[:0] if only_noted else numbers[~has_note & ~found.standing.is_minor[numbers]]

    def overlaps(number: int) -> bool:
        observable, place = found.describer.place_of(number)
        if observable != name:
            return False
        theirs = outline.dimensions.within(place)
        return bool((own & theirs).sum() >= _LEAST_OVERLAP * (own | theirs).sum())

    chosen = [
        number
        for some in (numbers[has_note], others)
        for number in list(filter(overlaps, some[:_MOST_COMPARED].tolist()))[:limit]
    ]
    notes = found.notes(snapshot.contents.incident_notes)
    return found.incidents(np.array(chosen, dtype=np.int64), notes)
