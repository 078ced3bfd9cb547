"""Finds the remedies for an action's false alarms, and applies one."""

from collections import defaultdict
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
from engine.workflows.site.anomalies import query_anomalies, standing_labels
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot, remembered


def offered(snapshot: Snapshot, action: int) -> list[Remedy]:
    remedies = []
    for proposals in _proposals(snapshot, action).values():
        why = " ".join(dict.fromkeys(proposal.remedy.why for proposal in proposals))
        remedies.append(replace(proposals[0].remedy, why=why))
    return remedies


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
    done = " ".join(dict.fromkeys(proposal.done for proposal in proposals))
    if after == before:
        return done
    return f"{done} That leaves {count(after, 'alert')}, where there were {before:,}."


@remembered(20)
def _proposals(snapshot: Snapshot, action: int) -> dict[RemedyKind, list[Proposal]]:
    """Of each kind, one for each observable that it suits."""
    points, found = defaultdict(list), defaultdict(list)
    for saved in standing_labels(snapshot):
        if saved.action == action and saved.point.label is Label.NORMAL:
            points[saved.point.key.observable].append(saved.point)
    for name, own in points.items():
        if name not in snapshot.stored or not len(snapshot.stored[name].index):
            continue
        dismissal = dismissal_of(snapshot, name, own)
        proposals = [calendar(snapshot, dismissal) or new_normal(snapshot, dismissal)]
        if not proposals[0]:
            proposals = [known_event(snapshot, dismissal), one_direction(snapshot, dismissal)]
        for proposal in filter(None, proposals):
            found[proposal.remedy.kind].append(proposal)
    return dict(found)
