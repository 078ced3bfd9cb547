"""Sends each new incident once to each destination, and remembers that in the catalog."""

import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from engine.core.results.incidents import FailedSends, State
from engine.core.selection import LATEST
from engine.core.settings.service import WatchSettings
from engine.core.time.clock import DAY
from engine.store.catalog.notices import SENT, WAITING, Notice
from engine.workflows.incidents.grouped import grouped
from engine.workflows.live.destinations import Destination, Message, SendError
from engine.workflows.site.snapshot import Snapshot

# Late rows can still make an incident of recent times. Anything older is history.
_NEWS_ROWS = 5
_REMEMBERED = 30 * 86_400  # seconds


def newest_times(snapshot: Snapshot) -> dict[str, int]:
    """How far each observable has come. One series with a stray future row does not move it."""
    return {
        name: int(np.quantile(stored.index["last"].to_numpy(), 0.9, method="lower"))
        for name, stored in snapshot.stored.items()
        if len(stored.index)
    }


class Notifier:
    """Queues and delivers the incidents of one snapshot."""

    def __init__(
        self,
        snapshot: Snapshot,
        settings: WatchSettings,
        destinations: Sequence[Destination],
        sent: set[int | None],
    ) -> None:
        """`sent` outlives a round, and holds notices that went out but are not yet recorded so."""
        self._snapshot, self._settings, self._sent = snapshot, settings, sent
        self._destinations = destinations
        self._notices = snapshot.store.notices
        self._found = found = grouped(snapshot)
        self._notes = found.notes(snapshot.contents.incident_notes)
        self._worth_sending = found.standing.severity >= settings.min_severity
        self._worth_sending &= ~found.standing.is_minor
        for incident, entries in self._notes.items():
            self._worth_sending[incident] &= entries[-1].note.state == State.OPEN

    def queue(self, history_until: Mapping[str, int], started: float) -> float | None:
        """Queue the new incidents, and return when they fall due, if there are any.

        `history_until` has the newest times from before this process first updated.
        """
        newest, known = newest_times(self._snapshot), self._notices.news_from()
        recent = {name: self._recent_from(name, last) for name, last in newest.items()}
        news_from = {}
        for name, last in newest.items():
            at_first_start = max(history_until.get(name, last) + 1, recent[name])
            # A flush may have taken the newest rows away.
            news_from[name] = min(known.get(name, at_first_start), last + 1)
        news = self._news(news_from)
        wait = self._settings.wait_for_late_rows
        due_at = time.time() + wait if wait else started
        new = [
            Notice(
                tuple(self._found.anchors.of_incident(n)), to.digest, to.name, time.time(), due_at
            )
            for to in self._destinations
            for n in sorted(news - self._told(to))
        ]
        self._notices.advance(new, {name: max(news_from[name], recent[name]) for name in newest})
        self._forget(news)
        return due_at if new else None

    def deliver(self, started: float, go_on: Callable[[], None]) -> list[FailedSends]:
        """Send what was due when the round `started`: only that has had its late rows fetched."""
        outcomes = [self._deliver_to(to, started, go_on) for to in self._destinations]
        return [failed for failed in outcomes if failed]

    def _recent_from(self, name: str, newest: int) -> int:
        outline = self._found.alerts.outlines.get(name)
        return newest - max(_NEWS_ROWS * outline.step if outline else 0, DAY)

    def _news(self, news_from: Mapping[str, int]) -> set[int]:
        alerts = self._found.alerts
        firsts = np.array(
            [news_from.get(name, LATEST) for name in alerts.observable.names], dtype=np.int64
        )
        incidents = self._found.grouping.holding(alerts.time >= firsts[alerts.observable.codes])
        return set(incidents[self._worth_sending[incidents]].tolist())

    def _told(self, to: Destination) -> set[int]:
        """The incidents told there, or to a URL that is no longer set, as after a renewed token."""
        others = {each.digest for each in self._destinations} - {to.digest}
        return {
            incident
            for notice in self._notices.all()
            if notice.destination == to.digest
            or (notice.status == SENT and notice.destination not in others)
            for incident in self._found.follow(notice.anchors)
        }

    def _forget(self, news: set[int]) -> None:
        current = {each.digest for each in self._destinations}

        def is_spent(notice: Notice) -> bool:
            if notice.status == WAITING:
                return notice.destination not in current
            is_old = notice.created_at < time.time() - _REMEMBERED
            return is_old and not news & self._found.follow(notice.anchors)

        self._notices.remove(list(filter(is_spent, self._notices.all())))

    def _deliver_to(
        self, to: Destination, started: float, go_on: Callable[[], None]
    ) -> FailedSends | None:
        own = [notice for notice in self._notices.all() if notice.destination == to.digest]
        done = [notice for notice in own if notice.status == SENT or notice.id in self._sent]
        for notice in done:
            self._record_sent(notice)
        recorded = {notice.id for notice in done}
        told = {incident for notice in done for incident in self._found.follow(notice.anchors)}
        waiting = [n for n in own if n.id not in recorded and n.due_at <= started]
        due = self._still_worth_sending(waiting, told)
        for position, (notice, number) in enumerate(due):
            go_on()
            (incident,) = self._found.incidents(np.array([number]), self._notes)
            try:
                to.send(Message.about(incident, self._settings.link))
            except SendError as error:
                # The rest wait with it: a destination that is down would time out on each.
                held = [other for other, _ in due[position + 1 :]]
                self._notices.mark_failed(notice, held, str(error))
                return FailedSends(to.name, len(due) - position, str(error))
            self._sent.add(notice.id)
            self._record_sent(notice)
        return None

    def _still_worth_sending(
        self, waiting: list[Notice], told: set[int]
    ) -> list[tuple[Notice, int]]:
        """The notices to send, by fewest failures and then worst first. The others are dropped."""
        severity = self._found.standing.severity
        due: dict[int, Notice] = {}
        for notice in waiting:
            incidents = self._found.follow(notice.anchors)
            if not incidents & told and (worth := [n for n in incidents if self._worth_sending[n]]):
                due.setdefault(max(worth, key=severity.__getitem__), notice)
        kept = {notice.id for notice in due.values()}
        self._notices.remove([notice for notice in waiting if notice.id not in kept])
        order = sorted(due, key=lambda number: (due[number].attempts, -severity[number]))
        return [(due[number], number) for number in order]

    def _record_sent(self, notice: Notice) -> None:
        if notice.status != SENT:
            self._notices.mark_sent(notice)
        self._sent.discard(notice.id)
