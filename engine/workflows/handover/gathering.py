"""Gathers a handover: the incidents of a period, and what may be missing from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.stories import when_of
from engine.core.arrays import Bools, Ints
from engine.core.output.words import count
from engine.core.patterns import matches
from engine.core.results.incidents import Incident, State, assignee_of
from engine.core.selection import EARLIEST, LATEST, Selection
from engine.plots.theme import SEVERITY_LEVELS
from engine.workflows.browsing.status import observable_statuses
from engine.workflows.handover.period import Period
from engine.workflows.handover.sources import Source, doubts_about, sources_in
from engine.workflows.incidents.dismissals import normal_labels
from engine.workflows.incidents.grouped import Grouped, Notes, grouped, grouped_with_dismissed
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot

_CRITICAL = SEVERITY_LEVELS[-1].least


@dataclass(frozen=True)
class Listed:
    """Some incidents of a longer list, the most severe first."""

    incidents: Sequence[Incident] = ()
    total: int = 0
    critical: int = 0
    open: int = 0
    worst_left_out: float = 0  # the severity

    @property
    def left_out(self) -> int:
        return self.total - len(self.incidents)


@dataclass(frozen=True)
class Handover:
    period: Period
    ongoing: Listed  # now, and since the period or earlier
    ended: Listed  # with a bad row in the period
    in_hand: Listed  # ended before it; someone has taken them up, and not resolved them
    dismissed: Listed
    minor: int
    ongoing_since: int  # incidents that began after the period, and go on now
    sources: Sequence[Source]
    doubts: Sequence[str]  # why incidents may be missing

    @property
    def headline(self) -> str:
        ongoing, ended = self.ongoing.total, self.ended.total
        has_rows = any(source.covered for source in self.sources)
        if not ongoing + ended:
            if not has_rows:
                return "There are no rows in this time, so nothing could be judged."
            if self.doubts:
                return "No incident was found, but some may be missing."
            return "Nothing happened: there was no incident."
        words = count(ongoing + ended, "incident")
        if not has_rows:
            words = f"There are no rows in this time. {words}"
        if critical := self.ongoing.critical + self.ended.critical:
            words += f", {critical:,} critical" if ongoing + ended > 1 else ", critical"
        if not ongoing:
            return f"{words}. Nothing {'of it ' if self.ongoing_since else ''}is ongoing."
        return f"{words}. {ongoing:,} {'is' if ongoing == 1 else 'are'} ongoing."


def gather(
    snapshot: Snapshot, selection: Selection, period: Period, at: float, most: int
) -> Handover:
    """Of the selection's incidents, whatever its times. Each list has the `most` that matter."""
    timeless = selection.but(time_from=None, time_to=None)
    scopes = scopes_of(snapshot, timeless)
    found = grouped(snapshot)
    notes = found.notes(snapshot.contents.incident_notes)
    is_chosen = _among(found, found.selected(scopes, timeless))
    is_minor = found.standing.is_minor & ~_among(found, list(notes))
    has_begun, reaches = _overlaps(found, period)
    is_listed, is_ongoing = is_chosen & ~is_minor, found.standing.is_ongoing
    statuses = [
        one for one in observable_statuses(snapshot) if matches([one.name], selection.observable)[0]
    ]
    # What someone has in hand now is no part of a past day's story.
    is_present = all(
        one.last <= period.spans[one.name][1] for one in statuses if one.last is not None
    )
    is_in_hand = _among(found, [n for n in notes if is_present and _is_taken_up(notes, n)])

    def listed(wanted: Bools) -> Listed:
        return _listed(found, notes, np.flatnonzero(is_listed & has_begun & wanted), most)

    dismissed = Listed()
    if normal_labels(snapshot):
        whole = grouped_with_dismissed(snapshot)
        is_then = np.logical_and(*_overlaps(whole, period)) & _among(whole, list(whole.dismissals))
        numbers = np.intersect1d(np.flatnonzero(is_then), whole.selected(scopes, timeless))
        dismissed = _listed(whole, whole.notes(snapshot.contents.incident_notes), numbers, most)
    sources = sources_in(snapshot, statuses, period, at)
    unjudged = [sentence for one in sources for sentence in one.unjudged]
    return Handover(
        period,
        ongoing=listed(is_ongoing),
        ended=listed(~is_ongoing & reaches),
        in_hand=listed(~is_ongoing & ~reaches & is_in_hand),
        dismissed=dismissed,
        minor=int((is_chosen & is_minor & has_begun & reaches).sum()),
        ongoing_since=int((is_listed & is_ongoing & ~has_begun).sum()),
        sources=sources,
        doubts=doubts_about(snapshot, sources, at) if is_present else unjudged,
    )


def _among(found: Grouped, numbers: Ints | list[int]) -> Bools:
    return np.isin(np.arange(len(found.grouping)), numbers)


def _overlaps(found: Grouped, period: Period) -> tuple[Bools, Bools]:
    """Whether each incident began by the period's end, and whether it lasted until its start."""
    alerts = found.alerts
    spans = [period.spans.get(name, (LATEST, EARLIEST)) for name in alerts.observable.names]
    first, last = np.array(spans, dtype=np.int64).reshape(-1, 2)[alerts.observable.codes].T
    grouping = found.grouping
    has_begun = grouping.worst(alerts.first_bad <= last)
    reaches = grouping.worst(alerts.last_bad >= first)
    # A fault's alerts may outlast it. The span in its sentence is the one that counts.
    for number in np.flatnonzero(has_begun & reaches & (grouping.fault != NO_FAULT)):
        fault = found.faults[grouping.fault[number]]
        if span := period.spans.get(name := fault.main.key.observable):
            since, until, _ = when_of(fault, alerts.outlines[name])
            has_begun[number], reaches[number] = since <= span[1], until >= span[0]
    return has_begun, reaches


def _is_taken_up(notes: Notes, number: int) -> bool:
    said = [entry.note for entry in notes[number]]
    if said[-1].state != State.OPEN:
        return said[-1].state == State.ACKNOWLEDGED
    return bool(assignee_of(said)) or any(note.text for note in said)


def _listed(found: Grouped, notes: Notes, numbers: Ints, most: int) -> Listed:
    """Where there are too many, up to half the room goes to those that someone has acted on."""
    severity = found.standing.severity
    numbers = numbers[np.lexsort([-found.standing.impact[numbers], -severity[numbers]])]
    is_noted = np.isin(numbers, list(notes))
    is_sure = is_noted & (np.cumsum(is_noted) <= most // 2)
    is_shown = is_sure | (np.cumsum(~is_sure) <= most - is_sure.sum())
    settled = sum(notes[n][-1].note.state != State.OPEN for n in numbers[is_noted].tolist())
    return Listed(
        list(found.incidents(numbers[is_shown], notes)),
        total=len(numbers),
        critical=int((severity[numbers] >= _CRITICAL).sum()),
        open=len(numbers) - settled,
        worst_left_out=float(severity[numbers[~is_shown]].max(initial=0)),
    )
