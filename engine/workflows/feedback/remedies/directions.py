"""The remedies `rises_only` and `falls_only`, for a series whose other side is always dismissed."""

from collections import defaultdict
from collections.abc import Iterable

from engine.core.patterns import exactly, matches
from engine.core.results.remedies import Remedy, RemedyKind
from engine.core.vocabulary import Label
from engine.store.catalog.labels import LabelledPoint, SavedLabel
from engine.workflows.feedback.remedies.dismissal import ALERT_SEVERITY, Dismissal
from engine.workflows.feedback.remedies.proposal import Proposal
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.snapshot import Snapshot

_SEVERAL = 3  # occasions, and so many times those of the other side


def one_direction(snapshot: Snapshot, dismissal: Dismissal) -> Proposal | None:
    name, settings = dismissal.observable, snapshot.observable(dismissal.observable).detection
    courses = {(one.series, one.is_fall) for one in dismissal.stretches if one.is_level}
    if len(courses) != 1:
        return None
    ((series, is_fall),) = courses
    if any(matches([series], one or [])[0] for one in (settings.rises_only, settings.falls_only)):
        return None

    labels = defaultdict[tuple[Label | None, int], list[SavedLabel]](list)
    for saved in standing_labels(snapshot):
        if (saved.point.key.observable, saved.point.key.series) == (name, series):
            labels[saved.point.label, _side(saved.point)].append(saved)
    side = -1 if is_fall else 1
    dismissed, others = (_occasions(labels[Label.NORMAL, each]) for each in (side, -side))
    if labels[Label.ANOMALY, side] or dismissed < _SEVERAL * max(others, 1):
        return None

    kind = RemedyKind.RISES_ONLY if is_fall else RemedyKind.FALLS_ONLY
    barred, kept = ("falls", "rises") if is_fall else ("rises", "falls")
    why = f"{barred.title()} of {series} were dismissed {dismissed} times, and never confirmed."
    done = f"In {name}, {barred} of {series} are still listed, but no longer alert."
    pattern = "|".join(filter(None, [exactly([series]), getattr(settings, kind)]))
    remedy = Remedy(kind, f"Alert on {kept} only", why)
    return Proposal(remedy, name, done, {"detection": {kind.value: pattern}})


def _side(point: LabelledPoint) -> int:
    """1 above what was expected, -1 below, and 0 for a silence."""
    if point.value is None or point.expected is None:
        return 0
    return (point.value > point.expected) - (point.value < point.expected)


def _occasions(labels: Iterable[SavedLabel]) -> int:
    """Actions on alerts. Those at one time, as for one frame after another, are one occasion."""
    alerts = [saved for saved in labels if (saved.point.severity or 0) >= ALERT_SEVERITY]
    return len(set({saved.action: saved.point.time for saved in alerts}.values()))
