"""A workspace's alerts as incidents. Grouped on demand, and kept until the alerts may differ."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa

from engine.analyze.incidents.alerts import Alerts
from engine.analyze.incidents.anchors import Anchors
from engine.analyze.incidents.breadth import FEWEST_IN_CROWD
from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.summary import summarise
from engine.core.arrays import Bools, Ints
from engine.core.patterns import matches
from engine.core.results.incidents import Incident
from engine.core.selection import Selection
from engine.core.vocabulary import Kind, SeriesKey
from engine.store.catalog.incident_notes import AnchoredNote
from engine.store.observables import StoredObservable
from engine.store.queries.comparisons import crowds
from engine.store.queries.scope import Scope
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.snapshot import Snapshot, remembered

_LARGE = 100  # alerts; such an incident is slow to describe, and is kept

Notes = dict[int, list[AnchoredNote]]
"""The notes on each incident, by its number and oldest first."""


class Grouped:
    def __init__(self, snapshot: Snapshot) -> None:
        table = _alerts(snapshot)
        stored = {name: one for name, one in snapshot.stored.items() if len(one.index)}
        outlines = {name: outline_of(snapshot, name) for name in stored}
        if not set(table["observable"].unique().to_pylist()) <= outlines.keys():
            table = table.filter(matches(table["observable"], list(outlines)))
        self.alerts = Alerts(table, outlines, snapshot.settings.incidents)
        self.grouping = Grouping(self.alerts, snapshot.settings.incidents)
        self.anchors = Anchors(self.grouping, lambda: _all_series(stored))
        self._large: dict[int, Incident] = {}
        self._followed: dict[tuple[str, ...], set[int]] = {}

    def follow(self, anchors: tuple[str, ...]) -> set[int]:
        if anchors not in self._followed:
            self._followed[anchors] = self.anchors.follow(anchors)
        return self._followed[anchors]

    def notes(self, history: Sequence[AnchoredNote]) -> Notes:
        notes: Notes = defaultdict(list)
        for entry in history:
            for incident in self.follow(entry.anchors):
                notes[incident].append(entry)
        return dict(notes)

    def selected(self, scopes: list[Scope], selection: Selection) -> Ints:
        """The incidents that are severe enough and have a selected alert."""
        alerts = self.alerts
        chosen = np.zeros(len(alerts), dtype=bool)
        for scope in scopes:
            chosen |= self._within(scope)
        chosen &= self.grouping.severity[self.grouping.of_alert] >= selection.min_severity
        chosen &= alerts.kind.among(selection.kinds or None)
        chosen &= alerts.direction.among([selection.direction] if selection.direction else None)
        return self.grouping.holding(chosen)

    def incidents(self, numbers: Ints, notes: Notes) -> Iterator[Incident]:
        new = np.array([n for n in numbers.tolist() if n not in self._large], dtype=np.int64)
        described = dict(zip(new.tolist(), self._describe(new), strict=True))
        for number in numbers.tolist():
            incident = described.get(number) or self._large[number]
            if len(incident.alerts) >= _LARGE:
                self._large[number] = incident
            if entries := notes.get(number):
                grown = max(len(incident.alerts) - entries[-1].alerts, 0)
                incident = replace(incident, notes=tuple(e.note for e in entries), new_alerts=grown)
            yield incident

    def _describe(self, numbers: Ints) -> Iterator[Incident]:
        grouping = self.grouping
        ids = self.anchors.of_alerts(grouping.lead[numbers])
        members = [grouping.members(number) for number in numbers]
        records = iter(self.alerts.records(np.concatenate([numbers[:0], *members])))
        for number, name, rows in zip(numbers.tolist(), ids, members, strict=True):
            own = list(islice(records, len(rows)))
            lead = own[0]
            alike = [alert for alert in own if alert.clock.stamps is lead.clock.stamps]
            own.sort(key=lambda alert: -alert.severity)
            yield Incident(
                id=name,
                summary=summarise(own, grouping.surging_group(number), self.alerts.outlines),
                severity=float(grouping.severity[number]),
                lead=lead,
                since=min(alert.since for alert in alike),
                until=max(alert.until for alert in alike),
                alerts=tuple(own),
            )

    def _within(self, scope: Scope) -> Bools:
        alerts = self.alerts
        inside = alerts.observable.among([scope.stored.name])
        inside &= alerts.frame.among(scope.frames) & alerts.series.among(scope.series)
        inside &= (alerts.time >= scope.first) & (alerts.time <= scope.last)
        if scope.keeps:
            inside[inside] = scope.keeps(alerts.time[inside])
        return inside


@remembered(1)
def grouped(snapshot: Snapshot) -> Grouped:
    return Grouped(snapshot)


def _alerts(snapshot: Snapshot) -> pa.Table:
    table = query_anomalies(snapshot, Selection(alerts_only=True)).rows()
    crowded = crowds(query_anomalies(snapshot, Selection(kinds=[Kind.PULSE])), FEWEST_IN_CROWD)
    keys = crowded.column_names[:-1]
    numbered = table.select(keys).append_column("row", pa.array(np.arange(len(table))))
    return table.append_column("crowd", numbered.join(crowded, keys).sort_by("row")["crowd"])


def _all_series(stored: dict[str, StoredObservable]) -> Iterator[SeriesKey]:
    for name, one in stored.items():
        for frame, series in zip(one.index["frame"].tolist(), one.index["series"], strict=True):
            yield SeriesKey(name, frame, series)
