"""Finds the incident that a notice is about, among those of one snapshot, and says how it stands.

Incidents are grouped anew in each round: they move, merge, split and vanish. A notice keeps to one
of them, and only to one that had begun by the time of its last message. So it mutes nothing later.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from engine.analyze.incidents.alerts import EARLIER_ALERT
from engine.analyze.incidents.claims import NO_FAULT
from engine.core.results.departures import Ending
from engine.core.results.incidents import Incident, Note
from engine.core.selection import LATEST
from engine.core.time.clock import DAY
from engine.core.vocabulary import Kind
from engine.store.catalog.notices import Account, Notice
from engine.workflows.incidents.dismissals import dismissal_note, normal_labels
from engine.workflows.incidents.grouped import grouped, grouped_with_dismissed
from engine.workflows.live.messages import Extent, series_of
from engine.workflows.site.present import on_clock
from engine.workflows.site.snapshot import Snapshot

_NEAR = 3  # intraday rows by which later rows may move an incident's ends


class Tracker:
    """Incidents go by their numbers in `found`."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.found, self.observed = grouped(snapshot), set(snapshot.settings.observables)
        self._notes = self.found.notes(snapshot.contents.incident_notes)
        self.incident, self.account = cache(self._incident), cache(self._account)

    def news(self, news_from: Mapping[str, int], severity: float) -> list[int]:
        """The incidents of this severity that have a bad row which is not history."""
        alerts, standing = self.found.alerts, self.found.standing
        firsts = np.array(
            [news_from.get(name, LATEST) for name in alerts.observable.names], dtype=np.int64
        )
        numbers = self.found.grouping.holding(alerts.last_bad >= firsts[alerts.observable.codes])
        numbers = numbers[(standing.severity[numbers] >= severity) & ~standing.is_minor[numbers]]
        return [number for number in numbers.tolist() if not self._has_gone(number)]

    def follow(self, notice: Notice) -> int | None:
        """The incident that a notice is about now. Of the parts of one that split, the likest."""
        numbers = [n for n in self.found.follow(notice.anchors) if not self._has_gone(n)]
        told, first = notice.account, self.found.follow(notice.anchors[:1])
        if told and told.is_relapse:  # its first anchors are those of the earlier spell
            numbers = [n for n in numbers if self.account(n).last >= told.since]
        if told:
            numbers = [n for n in numbers if self.account(n).since <= told.last + self.near(told)]

        def likeness(number: int) -> tuple[bool, bool, bool, float]:
            account, is_minor = self.account(number), self.found.standing.is_minor[number]
            is_same_scope = told is not None and account.scope == told.scope
            return is_same_scope and not is_minor, number in first, not is_minor, account.severity

        return max(numbers, key=likeness, default=None)

    def near(self, account: Account) -> int:
        outline = self.found.alerts.outlines.get(account.observable)
        return _NEAR * outline.step if outline and outline.step < DAY // 2 else 0

    def observables(self, number: int) -> set[str]:
        return set(self.found.alerts.observable[self.found.grouping.members(number)])

    def extent(self, number: int, since: int) -> Extent:
        """Of an incident that is over, from a local time on."""
        found, incident, account = self.found, self.incident(number), self.account(number)
        outline = found.alerts.outlines[incident.lead.key.observable]
        first, last = _span(incident)
        first = min(first + max(since - account.since, 0), last)
        if (fault := found.grouping.fault[number]) != NO_FAULT:
            has_settled = found.faults[fault].main.ending == Ending.ACCEPTED
        else:
            has_settled = all(one.kind in (Kind.MEAN_CHANGE, Kind.TREND) for one in incident.alerts)
        return Extent(int(outline.rows_between(first, last)) * outline.step, has_settled)

    def resumed(self, number: int, ended: int) -> tuple[int, str]:
        """When an incident came back that had `ended`, as a local time and in words."""
        incident, alerts = self.incident(number), self.found.alerts
        firsts = alerts.first_bad[self.found.grouping.members(number)]
        firsts = np.append(firsts, _span(incident)[1])
        later = firsts[incident.clock.local(firsts) > ended].min(keepdims=True)
        return int(incident.clock.local(later)[0]), incident.clock.readable(int(later[0]))

    def elapsed(self, account: Account, now: float) -> int:
        """The nanoseconds from an incident's first bad row to `now`, in seconds since the epoch."""
        name = account.observable
        present = np.array([on_clock(self._snapshot, name, now)])
        return int(self._snapshot.clock(name).local(present)[0]) - account.since

    def dismissal(self, notice: Notice) -> Note | None:
        if not normal_labels(self._snapshot):
            return None
        whole = grouped_with_dismissed(self._snapshot)
        numbers = whole.follow(notice.anchors) & whole.dismissals.keys()
        return dismissal_note(whole.dismissals[min(numbers)]) if numbers else None

    def _has_gone(self, number: int) -> bool:
        """Whether it is listed only for the note that someone left on it."""
        return all(alert.detectors == EARLIER_ALERT for alert in self.incident(number).alerts)

    def _incident(self, number: int) -> Incident:
        return next(self.found.incidents(np.array([number]), self._notes))

    def _account(self, number: int) -> Account:
        incident = self.incident(number)
        observable, place = self.found.describer.place_of(number)
        dimensions = self.found.alerts.outlines[observable].dimensions
        since, last = incident.clock.local(np.array(_span(incident))).tolist()
        fault = self.found.grouping.fault[number]
        is_of_source = fault != NO_FAULT and self.found.faults[fault].outage is not None
        return Account(
            key="",
            incident=incident.id,
            observable=observable,
            scope=incident.scope,
            series=observable if is_of_source else series_of(incident, observable),
            when=incident.clock.readable(incident.since),
            since=since,
            last=last,
            frames=max(int(dimensions.within(place).sum()), 1),
            severity=incident.severity,
            by_clock=incident.by_clock,
        )


def _span(incident: Incident) -> tuple[int, int]:
    """Its first bad row, and its last so far."""
    return incident.since, incident.until if incident.ended is None else incident.ended
