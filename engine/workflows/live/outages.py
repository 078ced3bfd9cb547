"""Opens, continues and ends each source's outage, by the clock of the watch's rounds."""

from collections.abc import Mapping
from dataclasses import replace

from engine.analyze.incidents.outline import Outline
from engine.core.results.outages import ARCHIVE_AGE, Outage
from engine.core.time.clock import DAY, MINUTE, SECOND, WEEK
from engine.store.catalog.rounds import Feed
from engine.workflows.browsing.lags import after_round, due_by
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.browsing.overdue import busiest_series, overdue_since
from engine.workflows.site.contexts import context_of
from engine.workflows.site.present import on_clock
from engine.workflows.site.snapshot import Snapshot

_KEEPS_FAILING = 90  # seconds: longer than a restart, and the third round of a minute each
_KEPT = 100  # outages of each observable
_LONGEST_REASON = 1000


def record_outages(snapshot: Snapshot, at: float, errors: Mapping[str, str]) -> None:
    """Judge every source after a round that began `at`, and in which those with `errors` failed."""
    before = snapshot.store.rounds.feeds()
    feeds: dict[str, Feed] = {}
    outages: list[Outage] = []
    for name, stored in snapshot.stored.items():
        if not len(stored.index):
            continue
        feed = feeds[name] = after_round(snapshot, name, before.get(name), at, name in errors)
        own = [one for one in snapshot.contents.outages if one.key.observable == name]
        ongoing = own.pop() if own and own[-1].is_ongoing else None
        if outage := _judged(snapshot, name, feed, ongoing, at, errors.get(name)):
            own.append(outage)
        outages += own[-_KEPT:]
    snapshot.store.rounds.save_sources(feeds, outages)


def _judged(
    snapshot: Snapshot, name: str, feed: Feed, ongoing: Outage | None, at: float, error: str | None
) -> Outage | None:
    outline, now = outline_of(snapshot, name), on_clock(snapshot, name, at)
    newest, step = outline.newest, outline.step
    if now - newest > ARCHIVE_AGE:  # an archive opens nothing, and only new rows end its outage
        is_over = ongoing and ongoing.newest != newest
        return replace(ongoing, is_ongoing=False) if ongoing and is_over else ongoing

    due = due_by(now, step, feed)
    silent_at = overdue_since(snapshot, name, due)
    failing_since = at if feed.failing_since is None else feed.failing_since
    keeps_failing = at - failing_since >= _KEEPS_FAILING and not _is_excused(snapshot, name, now)
    if silent_at is None and not keeps_failing and not (ongoing and error):
        if ongoing and ongoing.reason:
            return replace(ongoing, until=now // MINUTE * MINUTE, newest=newest, is_ongoing=False)
        return ongoing and replace(ongoing, newest=newest, is_ongoing=False)

    outage = ongoing
    if outage is None:
        time, since = now, on_clock(snapshot, name, failing_since) // MINUTE * MINUTE
        if silent_at is not None:
            time, since = silent_at, newest + step
        # Between two rows, so that its id is no alert's; and after the newest, which may run ahead.
        time = newest + max(time - newest, 0) // step * step + SECOND
        outage = Outage(busiest_series(snapshot, name), time, newest, newest, since, time, 0)
    until = now if silent_at is None else newest + (due - newest) // step * step
    if (rows := _rows_due(outline, outage, until)) > outage.rows:  # so nights change nothing
        outage = replace(outage, until=max(until, outage.time), rows=rows)
    # One failed round does not turn a silence into a failure.
    is_failure = keeps_failing or ongoing is None or ongoing.reason
    reason = error[:_LONGEST_REASON] if error and is_failure else None
    return replace(outage, newest=newest, reason=reason)


def _is_excused(snapshot: Snapshot, name: str, now: int) -> bool:
    """Whether a known event covers the whole observable, as a maintenance window does."""
    timetable = context_of(snapshot, name)
    spans = (e.span(timetable.clock) for e in timetable.events if not (e.frame or e.series))
    return any(first <= now <= last for first, last in spans)


def _rows_due(outline: Outline, outage: Outage, until: int) -> int:
    """As many as came in the same hours of the week before, if that is known."""
    if outage.since - WEEK >= outline.times[0]:
        first, end = outline.times.searchsorted([outage.since - WEEK, until - WEEK + 1])
        return max(int(end - first), 1)
    had_night = outage.time - outage.since > DAY // 2 > outline.step
    return max((until - (outage.time if had_night else outage.since)) // outline.step, 0) + 1
