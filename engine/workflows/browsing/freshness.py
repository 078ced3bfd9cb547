"""How far each source trails the clock right now, and whether it should."""

from engine.core.results.outages import ARCHIVE_AGE
from engine.core.results.views import Freshness, FreshnessState, ObservableStatus
from engine.core.time.clock import SECOND
from engine.store.catalog.rounds import Feed
from engine.workflows.browsing.lags import due_by
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.browsing.overdue import overdue_since
from engine.workflows.browsing.status import observable_statuses
from engine.workflows.site.present import on_clock
from engine.workflows.site.snapshot import Snapshot

_SLACK = 2  # rows, and rounds of the watch, by which a current source may trail


def freshness(snapshot: Snapshot, at: float) -> list[Freshness]:
    feeds = snapshot.store.rounds.feeds()
    return [_of(snapshot, one, feeds.get(one.name), at) for one in observable_statuses(snapshot)]


def _of(snapshot: Snapshot, source: ObservableStatus, feed: Feed | None, at: float) -> Freshness:
    name = source.name
    if source.last is None:
        return Freshness(name, "failing" if source.error else "quiet", None)
    now = on_clock(snapshot, name, at)
    state = "failing" if source.error else _state(snapshot, name, source.last, feed, now)
    is_open = snapshot.observable(name).source.has_open_rows and state != "archive"
    return Freshness(name, state, max(now - source.last, 0) / SECOND, is_open)


def _state(
    snapshot: Snapshot, name: str, newest: int, feed: Feed | None, now: int
) -> FreshnessState:
    if now - newest > ARCHIVE_AGE:
        return "archive"
    step = outline_of(snapshot, name).step
    due = due_by(now, step, feed)
    if overdue_since(snapshot, name, due) is not None:
        return "behind"
    slack = _SLACK * max(step, snapshot.settings.watch.every * SECOND)
    return "current" if due - newest <= slack else "quiet"
