"""Finds the remedies for an action's false alarms, and applies one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from engine.core.errors import InputError, suggest
from engine.core.output.words import count
from engine.core.progress import Progress
from engine.core.results.remedies import Remedy, RemedyKind
from engine.core.selection import Selection
from engine.core.vocabulary import Label
from engine.workflows.detection.run import detect
from engine.workflows.feedback.remedies.directions import one_direction
from engine.workflows.feedback.remedies.dismissal import dismissal_of
from engine.workflows.feedback.remedies.events import known_event, new_normal
from engine.workflows.feedback.remedies.holidays import calendar
from engine.workflows.feedback.remedies.proposal import Proposal
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot, remembered


def offered(snapshot: Snapshot, action: int) -> list[Remedy]:
    return [
        replace(proposals[0].remedy, why=proposals[0].remedy.why + _likewise(proposals))
        for proposals in _proposals(snapshot, action).values()
    ]


def apply_remedy(site: Site, action: int, kind: str, progress: Progress) -> str:
    if kind not in list(RemedyKind):
        raise InputError(f"{kind!r} is not a remedy. {suggest(str(kind), map(str, RemedyKind))}")
    snapshot = site.snapshot()
    if not (proposals := _proposals(snapshot, action).get(RemedyKind(kind))):
        raise InputError(
            "That remedy is not on offer: it was applied already, the labels were undone, or it "
            "does not fit them. Change the settings on the Data page or in tapewatch.toml."
        )
    changes: dict[str, Any] = {"observables": {p.observable: p.keys for p in proposals}}
    if events := [event for proposal in proposals for event in proposal.events]:
        changes = {"events": list(dict.fromkeys([*snapshot.settings.events, *events]))}
    selection = Selection([proposal.observable for proposal in proposals])
    _, before = query_anomalies(snapshot, selection).totals()
    site.configure(changes)
    detect(site, selection, progress=progress)
    _, after = query_anomalies(site.snapshot(), selection).totals()
    done = proposals[0].done + _likewise(proposals)
    if after == before:
        return done
    return f"{done} That leaves {count(after, 'alert')}, where there were {before:,}."


def _likewise(proposals: Sequence[Proposal]) -> str:
    """An incident may reach into several observables. Only the first is told in full."""
    first, *others = (proposal.observable for proposal in proposals)
    return f" That is in {first}; the same goes for {' and '.join(others)}." if others else ""


@remembered(20)
def _proposals(snapshot: Snapshot, action: int) -> dict[RemedyKind, list[Proposal]]:
    """Of each kind, one for each observable that it suits, the most dismissed first."""
    points = defaultdict(list)
    for saved in standing_labels(snapshot):
        if saved.action == action and saved.point.label is Label.NORMAL:
            points[saved.point.key.observable].append(saved.point)
    dismissals = [
        dismissal_of(snapshot, name, own)
        for name, own in sorted(points.items(), key=lambda each: -len(each[1]))
        if name in snapshot.stored and len(snapshot.stored[name].index)
    ]
    found = defaultdict[RemedyKind, list[Proposal]](list)
    for finders in ([calendar], [new_normal], [known_event, one_direction]):
        proposals = (find(snapshot, each) for find in finders for each in dismissals)
        for proposal in filter(None, proposals):
            alike = found[proposal.remedy.kind]
            if not alike or alike[0].keys == proposal.keys:  # one button sets one calendar
                alike.append(proposal)
        if found:
            break
    return dict(found)
