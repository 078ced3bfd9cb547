"""The daily summary: when it is due, which rows it covers, and its words."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from engine.core.output.words import count
from engine.core.results.incidents import Incident
from engine.core.selection import LATEST, Selection
from engine.core.settings.service import WatchSettings
from engine.store.catalog.notices import SUMMARY, Message, Notice
from engine.store.catalog.summaries import Summary
from engine.workflows.browsing.status import observable_statuses
from engine.workflows.handover.gathering import Handover, Listed, gather
from engine.workflows.handover.period import Period, day_in_words, period_of
from engine.workflows.live.destinations import Destination
from engine.workflows.live.notifier import newest_times
from engine.workflows.site.present import desk_zone
from engine.workflows.site.snapshot import Snapshot

_LISTED = 8  # incidents of each list, and doubts
_LONGEST_NOTE = 200


def queue_summary(
    snapshot: Snapshot, settings: WatchSettings, destinations: Sequence[Destination], at: float
) -> None:
    """Queue the latest summary whose time has come, unless that was done."""
    if settings.summary_at is None or not snapshot.settings.observables:
        return
    now = datetime.fromtimestamp(at, desk_zone(snapshot))
    day = now.date() - timedelta(now.time() < settings.summary_at)
    last = snapshot.store.summaries.last()
    if last and last.day >= day:
        return
    until: dict[str, int | None] = dict.fromkeys(snapshot.settings.observables)
    notices = []
    if last or day == now.date():  # else the first one is still to come
        until |= _judged_until(snapshot, last)
        handover = gather(snapshot, Selection(), _since(snapshot, last), at, _LISTED)
        message = _message(handover, day, settings.link)
        notices = [
            Notice((), to.digest, to.name, at, at, SUMMARY, message=message)
            for to in destinations
            if any(route.summary for route in to.routes)
        ]
    snapshot.store.summaries.queue(Summary(day, until), notices)


def _judged_until(snapshot: Snapshot, last: Summary | None) -> dict[str, int | None]:
    """Rows that are still open, or not yet detected, are left to the next summary too."""
    until: dict[str, int | None] = {
        name: newest - 1 if snapshot.observable(name).source.has_open_rows else newest
        for name, newest in newest_times(snapshot).items()
    }
    stale = (one.name for one in observable_statuses(snapshot) if one.stale)
    return until | {name: last.until.get(name) if last else None for name in stale}


def _since(snapshot: Snapshot, last: Summary | None) -> Period:
    """The rows that no summary has covered, however late they came. At first, the newest day."""
    spans = dict(period_of(snapshot, Selection()).spans)
    for name, until in last.until.items() if last else ():
        if name in spans and until is not None:
            spans[name] = until + 1, LATEST
    return Period("", "", spans)


def _message(handover: Handover, day: date, dashboard: str) -> Message:
    parts = [handover.headline]
    if doubts := handover.doubts:
        parts.append(_lines("Sources", doubts[:_LISTED], len(doubts[_LISTED:])))
    parts += _incidents("Ongoing", handover.ongoing) + _incidents("Over", handover.ended)
    if earlier := handover.in_hand.total:
        parts.append(f"From earlier, taken up and not resolved: {count(earlier, 'incident')}.")
    days = [
        one.status.clock.text(end)[:10] for one in handover.sources for end in one.covered or ()
    ]
    query = f"?from={min(days)}&to={max(days)}" if days else ""
    link = f"{dashboard.rstrip('/')}/handover{query}"
    title = f"summary of {day_in_words(day)}"
    return Message(f"{day:%Y%m%d}-{SUMMARY}", SUMMARY, title, "\n\n".join(parts) + "\n", link, 0)


def _incidents(title: str, listed: Listed) -> list[str]:
    lines = list(map(_line, listed.incidents))
    return [_lines(title, lines, listed.left_out)] if lines else []


def _lines(title: str, lines: Sequence[str], left_out: int) -> str:
    more = [f"And {left_out:,} more."] if left_out else []
    return "\n- ".join([f"{title}:", *lines, *more])


def _line(incident: Incident) -> str:
    who = f", assigned to {incident.assignee}" if incident.assignee else ""
    line = f"Severity {incident.severity:.0f}, {incident.state}{who}. {incident.headline}"
    if note := incident.note:
        text = " ".join(note.text.split())
        line += f" Note: {text[:_LONGEST_NOTE]}{'…' if text[_LONGEST_NOTE:] else ''}"
    return line
