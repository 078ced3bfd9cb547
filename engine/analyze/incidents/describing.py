"""Makes the records of incidents from their alerts and faults."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.faults import Departure, Fault
from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.impact import share_of
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.places import fitted_scope
from engine.analyze.incidents.standing import Standing
from engine.analyze.incidents.stories import tell, when_of
from engine.analyze.incidents.summary import summarise
from engine.analyze.incidents.wording import span
from engine.core.arrays import Ints
from engine.core.dimensions import Place
from engine.core.results.incidents import STAND_IN, Alert, Incident, Move
from engine.core.units import unit_of
from engine.core.vocabulary import Direction, Kind


class Describer:
    def __init__(self, grouping: Grouping, standing: Standing, faults: Sequence[Fault]) -> None:
        self._grouping, self._standing, self._faults = grouping, standing, faults
        self._alerts, self._outlines = grouping.alerts, grouping.alerts.outlines

    def incidents(self, numbers: Ints, ids: Sequence[str]) -> Iterator[Incident]:
        grouping, standing = self._grouping, self._standing
        members = [grouping.members(number) for number in numbers]
        records = iter(self._alerts.records(np.concatenate([numbers[:0], *members])))
        for number, name, rows in zip(numbers.tolist(), ids, members, strict=True):
            own = list(islice(records, len(rows)))
            alerts = [alert for alert in own if alert.detectors != STAND_IN] or own
            alerts = sorted(alerts, key=lambda alert: -alert.severity)
            has_fault = grouping.fault[number] != NO_FAULT
            fields = (self._of_fault if has_fault else self._of_alerts)(number, own)
            alike = [alert for alert in own if alert.clock.stamps is own[0].clock.stamps]
            yield Incident(
                id=name,
                severity=float(standing.severity[number]),
                lead=own[0],
                until=max(alert.until for alert in alike),
                alerts=tuple(alerts),
                impact=float(f"{standing.impact[number]:.3g}"),
                minor=bool(standing.is_minor[number]),
                **fields,
            )

    def place_of(self, number: int) -> tuple[str, Place]:
        """The observable that names an incident's scope, and that scope."""
        grouping, alerts = self._grouping, self._alerts
        if grouping.fault[number] != NO_FAULT:
            main = self._faults[grouping.fault[number]].main
            return main.key.observable, main.place
        rows = grouping.members(number)
        rows = rows[alerts.observable.codes[rows] == alerts.observable.codes[rows[0]]]
        rows = rows[np.argsort(-alerts.severity[rows], kind="stable")]
        name, frames = alerts.observable[rows[:1]][0], list(dict.fromkeys(alerts.frame[rows]))
        outline = self._outlines[name]
        moved = outline.numbers_of(frames)
        if alerts.crowd[rows].any() or len(outline.dimensions.frames) == 1:
            return name, (None,) * len(outline.dimensions.names)
        if len(moved) > 1:
            return name, fitted_scope(outline.dimensions, moved)
        frame = outline.dimensions.frames[moved[0]] if len(moved) else frames[0]
        return name, outline.dimensions.place_of(frame)

    def _of_fault(self, number: int, own: Sequence[Alert]) -> dict[str, Any]:
        fault = self._faults[self._grouping.fault[number]]
        main = fault.main
        outline = self._outlines[main.key.observable]
        since, last, when = when_of(fault, outline)
        since, last = (_on_clock(own[0], outline, time) for time in (since, last))
        first = [main, *sorted(fault.departures, key=lambda one: -one.evidence)]
        moves = {(one.course, one.place): one for one in reversed(first)}
        text = outline.dimensions.text
        return {
            "summary": tell(fault, self._outlines, when, self._is_alone(fault)),
            "scope": text(main.place),
            "since": since,
            "ended": None if self._standing.is_ongoing[number] else last,
            "moves": tuple(self._move(one) for one in sorted(moves.values(), key=first.index)),
            "runners_up": tuple((text(place), fit) for place, fit in main.others),
            "notes": (fault.report.note,) if fault.report else (),
            "reported": fault.report is not None,
            "by_clock": fault.by_clock,
        }

    def _of_alerts(self, number: int, own: Sequence[Alert]) -> dict[str, Any]:
        grouping, alerts = self._grouping, self._alerts
        name, place = self.place_of(number)
        outline, rows = self._outlines[name], grouping.members(number)
        rows = rows[[alert.clock.stamps is own[0].clock.stamps for alert in own]]
        silences = rows[alerts.kind[rows] == Kind.GAP]
        # A halt lasts while the rows are missing, even if a few others alert around it.
        lasting = silences if 2 * len(silences) > len(rows) else rows
        since = min(int(alerts.first_bad[lasting].min()), own[0].time)
        last = int(alerts.last_bad[lasting].max())
        ended = None if self._standing.is_ongoing[number] else last
        is_broad = len(own) > 1 or own[0].crowd
        summary = summarise(
            own, grouping.surging_group(number) if is_broad else None, self._outlines
        )
        if ended != since:
            when = span(outline, since, ended, int(outline.rows_between(since, last)))
            summary += f" It {'has lasted' if ended is None else 'lasted'} {when}."
        scope = outline.dimensions.text(place)
        return {"summary": summary, "scope": scope, "since": since, "ended": ended}

    def _move(self, one: Departure) -> Move:
        observable, _, series = one.key
        outline = self._outlines[observable]
        return Move(
            observable,
            series,
            outline.dimensions.text(one.place),
            outline.clock,
            Direction.UP if one.side > 0 else Direction.DOWN,
            one.since,
            one.last,
            one.rows,
            one.value,
            one.expected,
            unit_of(outline.units, series),
            share_of(one, outline),
            adds_up=bool(np.isfinite(one.share)),
        )

    def _is_alone(self, fault: Fault) -> bool:
        main = fault.main
        return not any(
            one.key.observable == main.key.observable
            and max(one.since, main.since) <= min(one.last, main.last)
            for other in self._faults
            if other is not fault
            for one in other.departures
        )


def _on_clock(lead: Alert, outline: Outline, time: int) -> int:
    """An incident's times are on its lead's clock, which may be another observable's."""
    if lead.clock.stamps is outline.clock.stamps:
        return time
    return lead.clock.parse(outline.clock.readable(time))
