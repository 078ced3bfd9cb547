"""A workspace's faults and alerts as incidents. Grouped on demand, and kept while they hold."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.analyze.incidents.alerts import Alerts
from engine.analyze.incidents.anchors import Anchors
from engine.analyze.incidents.claims import NO_FAULT, Claimable, claims
from engine.analyze.incidents.describing import Describer
from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.repeats import Courses
from engine.analyze.incidents.standing import Standing
from engine.core.arrays import Bools, Ints
from engine.core.results.incidents import Incident
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.store.catalog.incident_notes import AnchoredNote
from engine.store.catalog.renames import anchor_names
from engine.store.observables import StoredObservable
from engine.store.queries.scope import Scope
from engine.workflows.incidents.dismissals import (
    Dismissals,
    Point,
    dismissal_note,
    dismissed_incidents,
    normal_labels,
)
from engine.workflows.incidents.evidence import alerts_and_faults
from engine.workflows.incidents.found import found_faults
from engine.workflows.incidents.learnt import are_vouched_for
from engine.workflows.site.snapshot import Snapshot, remembered

_LARGE = 100  # alerts; such an incident is slow to describe, and is kept

Notes = dict[int, list[AnchoredNote]]
"""The notes on each incident, by its number and oldest first."""


class Grouped:
    def __init__(
        self, snapshot: Snapshot, recalled: Sequence[Point], with_dismissed: bool = False
    ) -> None:
        """`recalled` are points that count as alerts, since a note or a link names them.

        `with_dismissed`, so do those that were labelled normal, and `dismissals` is filled.
        """
        stored = {name: one for name, one in snapshot.stored.items() if len(one.index)}
        self._kinship, settings = found_faults(snapshot).kinship, snapshot.settings.incidents
        table, self.faults, dismissed = alerts_and_faults(
            snapshot, self._kinship, recalled, with_dismissed
        )
        self.alerts = Alerts(table, self._kinship.outlines, settings)
        minor = [number for number, fault in enumerate(self.faults) if not fault.is_told]
        self.grouping = Grouping(self.alerts, settings, minor, are_vouched_for(snapshot, table))
        self.standing = Standing(self.grouping, self.faults)
        self.describer = Describer(self.grouping, self.standing, self.faults)
        names = anchor_names(snapshot.contents.renames)
        self.anchors = Anchors(self.grouping, lambda: _all_series(stored), self._claimant, names)
        self.dismissals: Dismissals = {}
        if with_dismissed:
            self.dismissals = dismissed_incidents(self.grouping, dismissed, normal_labels(snapshot))
        self._large: dict[int, Incident] = {}
        self._followed: dict[tuple[str, ...], set[int]] = {}
        self._noted: tuple[Sequence[AnchoredNote], Notes] = (), {}

    @cached_property
    def courses(self) -> Courses:
        return Courses(self.grouping, self.describer, self.faults)

    def follow(self, anchors: tuple[str, ...]) -> set[int]:
        if anchors not in self._followed:
            self._followed[anchors] = self.anchors.follow(anchors)
        return self._followed[anchors]

    def recall(self, anchors: Sequence[str]) -> tuple[Point, ...]:
        """The points that lost anchors name. One in a fault is lost since that was dismissed."""
        points = dict.fromkeys(filter(None, map(self.anchors.point, anchors)))
        return tuple(
            (key, time)
            for key, time in points
            if self._claimant(key, time) == NO_FAULT
            and (outline := self.alerts.outlines[key.observable]).oldest <= time <= outline.newest
        )

    def notes(self, history: Sequence[AnchoredNote]) -> Notes:
        known, notes = self._noted
        if history is known:
            return notes
        notes = defaultdict(list)
        for entry in history:
            for incident in self.follow(entry.anchors):
                notes[incident].append(_after(notes[incident], entry))
        self._noted = history, (notes := dict(notes))
        return notes

    def selected(self, scopes: list[Scope], selection: Selection) -> Ints:
        """The incidents that are severe enough and have a selected alert."""
        alerts = self.alerts
        chosen = np.zeros(len(alerts), dtype=bool)
        for scope in scopes:
            chosen |= self._within(scope)
        chosen &= self.standing.severity[self.grouping.of_alert] >= selection.min_severity
        chosen &= alerts.kind.among(selection.kinds or None)
        chosen &= alerts.direction.among([selection.direction] if selection.direction else None)
        return self.grouping.holding(chosen)

    def incidents(self, numbers: Ints, notes: Notes) -> Iterator[Incident]:
        new = np.array([n for n in numbers.tolist() if n not in self._large], dtype=np.int64)
        ids = self.anchors.of_alerts(self.grouping.lead[new])
        described = dict(zip(new.tolist(), self.describer.incidents(new, ids), strict=True))
        for number in numbers.tolist():
            incident = described.get(number) or self._large[number]
            if len(incident.alerts) >= _LARGE:
                self._large[number] = incident
            if entries := notes.get(number):
                grown = max(len(incident.alerts) - entries[-1].alerts, 0)
                said = incident.notes + tuple(entry.note for entry in entries)
                incident = replace(incident, notes=said, new_alerts=grown, minor=False)
            if labels := self.dismissals.get(number):
                said = (*incident.notes, dismissal_note(labels))
                incident = replace(incident, notes=said, new_alerts=0, minor=False)
            yield incident

    def _claimant(self, key: SeriesKey, time: int) -> int:
        point = Claimable.at([(key, time)])
        return int(claims(key.observable, point, self.faults, self._kinship)[0])

    def _within(self, scope: Scope) -> Bools:
        alerts = self.alerts
        inside = alerts.observable.among([scope.stored.name])
        inside &= alerts.series.among(scope.series)
        inside &= (alerts.time >= scope.first) & (alerts.time <= scope.last)
        if scope.keeps:
            inside[inside] = scope.keeps(alerts.time[inside])
        is_chosen = inside & alerts.frame.among(scope.frames)
        for stand_in in np.flatnonzero(inside & alerts.is_stand_in & ~is_chosen):
            # It stands for every frame of its scope.
            outline, main = (
                alerts.outlines[scope.stored.name],
                self.faults[alerts.fault[stand_in]].main,
            )
            within = outline.dimensions.within(self._kinship.place_in(main, scope.stored.name))
            is_chosen[stand_in] = within[outline.numbers_of(scope.frames or [])].any()
        return is_chosen


def _after(earlier: Sequence[AnchoredNote], entry: AnchoredNote) -> AnchoredNote:
    """An assignment leaves the state as it was, and the alerts that came since then as new."""
    if entry.note.assignee is None or not earlier:
        return entry
    note = replace(entry.note, state=earlier[-1].note.state)
    return replace(entry, note=note, alerts=earlier[-1].alerts)


def grouped(snapshot: Snapshot, link: str = "") -> Grouped:
    """With every incident that has a note, and the one that a link names, though it has gone."""
    found, notes = _grouped(snapshot, ()), snapshot.contents.incident_notes
    points = found.recall([note.anchors[0] for note in notes if not found.follow(note.anchors)])
    found = _grouped(snapshot, points)
    if link and not found.anchors.holds(link) and normal_labels(snapshot):
        whole = grouped_with_dismissed(snapshot)
        if whole.anchors.find(link) in whole.dismissals:
            return whole
    if link and found.anchors.find(link) is None:
        return _grouped(snapshot, points + found.recall([link]))
    return found


def incidents_version(snapshot: Snapshot, *_: object) -> object:
    return snapshot.results_version, snapshot.contents.outages


@remembered(3, incidents_version)
def _grouped(snapshot: Snapshot, recalled: tuple[Point, ...]) -> Grouped:
    return Grouped(snapshot, recalled)


@remembered(1, incidents_version)
def grouped_with_dismissed(snapshot: Snapshot) -> Grouped:
    """As if nothing were labelled normal. Only its `dismissals` are for showing."""
    return Grouped(snapshot, (), with_dismissed=True)


def _all_series(stored: dict[str, StoredObservable]) -> Iterator[SeriesKey]:
    for name, one in stored.items():
        for frame, series in zip(one.index["frame"].tolist(), one.index["series"], strict=True):
            yield SeriesKey(name, frame, series)
