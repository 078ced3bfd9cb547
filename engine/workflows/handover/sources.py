"""How the sources stand at a handover, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.core.output.words import count
from engine.core.results.views import Freshness, ObservableStatus
from engine.core.time.clock import SECOND
from engine.core.time.durations import in_words
from engine.store.queries.scope import Scope
from engine.store.queries.value_query import per_frame
from engine.workflows.browsing.freshness import freshness
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.browsing.status import watch_status
from engine.workflows.handover.period import Period
from engine.workflows.site.snapshot import Snapshot


@dataclass(frozen=True)
class Source:
    status: ObservableStatus
    fresh: Freshness
    covered: tuple[int, int] | None  # the period, cut to its oldest and newest row

    @property
    def is_troubled(self) -> bool:
        return self.fresh.state in ("failing", "behind")

    @property
    def state(self) -> str:
        if self.fresh.state == "failing":
            return "update failed"
        if self.fresh.lag is None:
            return "no rows yet"
        lag = in_words(int(self.fresh.lag) * SECOND)
        return {
            "current": "up to date",
            "quiet": f"quiet for {lag}, not overdue",
            "behind": f"silent for {lag}",
            "archive": "archive: no row for over a week",
        }[self.fresh.state]

    @property
    def unjudged(self) -> list[str]:
        """Why series of it can have had no incident, if that is so of many."""
        status = self.status
        if status.stale:
            return [f"{status.name} needs detection in {count(status.stale, 'series')}."]
        if 2 * status.too_short > status.all_series:
            return [f"{status.name}: {self.too_short}."]
        return []

    @property
    def too_short(self) -> str:
        short, series = self.status.too_short, count(self.status.all_series, "series")
        return f"{short:,} of {series} {'is' if short == 1 else 'are'} too short to judge"


def sources_in(
    snapshot: Snapshot, statuses: Sequence[ObservableStatus], period: Period, at: float
) -> list[Source]:
    """Those in trouble first."""
    fresh = {one.observable: one for one in freshness(snapshot, at)}
    sources = [Source(one, fresh[one.name], _covered(snapshot, one, period)) for one in statuses]
    return sorted(sources, key=lambda one: not one.is_troubled)


def doubts_about(snapshot: Snapshot, sources: Sequence[Source], at: float) -> list[str]:
    """Why incidents may be missing from a period that reaches to the newest rows."""
    doubts = []
    if watch_status(snapshot, at).state == "stalled":
        doubts.append("The watch has stalled, so no new rows are read.")
    for one in sources:
        if one.status.error:
            doubts.append(f"{one.status.name} could not be updated. {one.status.error}")
        elif one.is_troubled:
            doubts.append(f"{one.status.name} has been {one.state}.")
        doubts += one.unjudged
    return doubts


def _covered(
    snapshot: Snapshot, status: ObservableStatus, period: Period
) -> tuple[int, int] | None:
    if status.first is None or status.last is None:
        return None
    first, last = period.spans[status.name]
    first, last = max(first, status.first), min(last, status.last)
    if first > last:
        return None
    times = outline_of(snapshot, status.name).times  # those of one series, which usually settle it
    if last == status.last or ((times >= first) & (times <= last)).any():
        return first, last
    rows = per_frame(Scope(snapshot.stored[status.name], None, None, first, last), "max")
    return (first, last) if len(rows) else None
