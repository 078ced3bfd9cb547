"""An incident's life in messages: which ones a destination is owed, given what it was told.

waiting ─▶ opened ─▶ (worse) ─▶ ended or withdrawn
   └──────────────────────────▶ ended, if it was over before it could be told
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.core.results.incidents import State
from engine.core.time.clock import MINUTE, SECOND
from engine.store.catalog.notices import (
    ENDED,
    OPENED,
    WAITING,
    WITHDRAWN,
    WORSE,
    Account,
    Message,
    Notice,
)
from engine.workflows.live.destinations import Destination
from engine.workflows.live.messages import Writer, key_of
from engine.workflows.live.tracking import Tracker

_MUCH_WORSE = 15  # points of severity, which is an impact about a hundred times as great
_MUCH_WIDER = 2  # times the frames


class Step(NamedTuple):
    """A notice as it is stored, and as it is to be. With no `after` it is dropped."""

    before: Notice
    after: Notice | None
    incident: int | None = None


class Lives:
    """For one destination, in one round."""

    def __init__(self, tracker: Tracker, writer: Writer, to: Destination, now: float) -> None:
        self._tracker, self._writer, self._to, self._now = tracker, writer, to, now

    def untold(self, news: Sequence[int], notices: Sequence[Notice], due_at: float) -> list[Notice]:
        """A new notice for each incident that is wanted here, and that no notice speaks for."""
        tracker = self._tracker
        wanted = [number for number in news if self._is_wanted(number)]
        earliest = min((tracker.account(number).since for number in wanted), default=0)
        known: dict[int | None, list[Notice]] = {}
        for notice in notices if wanted else ():
            told = notice.account
            is_past = told and notice.status == ENDED and told.last + tracker.near(told) < earliest
            if notice.status != WITHDRAWN and not is_past:
                known.setdefault(tracker.follow(notice), []).append(notice)
        return [
            self._new(number, known.get(number, []), due_at)
            for number in wanted
            if not any(self._speaks_for(notice, number) for notice in known.get(number, []))
        ]

    def adopted(self, notice: Notice) -> Iterator[Notice]:
        """What format 1 sent, as the incidents stand now. Those that are over get no ending."""
        for number in sorted(self._tracker.found.follow(notice.anchors)):
            status = OPENED if self._tracker.incident(number).ended is None else ENDED
            yield replace(self._new(number, [], notice.due_at), status=status)

    def steps(self, notices: Sequence[Notice]) -> list[Step]:
        """What is to become of these notices. Where a message is owed, `after` has it."""
        live = [n for n in notices if n.status in (WAITING, OPENED, WORSE)]
        numbers = {notice.id: self._tracker.follow(notice) for notice in live}
        spoken_for = {numbers[notice.id] for notice in live if notice.status == OPENED}
        steps = []
        for notice in live:
            number = numbers[notice.id]
            if notice.message or (notice.status == WAITING and notice.due_at > self._now):
                continue
            if number is None:
                after = self._vanished(notice)
            elif notice.status != WAITING:
                after = self._went_on(notice, number)
            elif number in spoken_for or not self._is_wanted(number):
                after = None
            else:
                after = self._first(notice, number)
                spoken_for.add(number)
            if after != notice:
                steps.append(Step(notice, after, number))
        return steps

    def _is_wanted(self, number: int) -> bool:
        tracker, account = self._tracker, self._tracker.account(number)
        return not tracker.found.standing.is_minor[number] and self._to.wants(
            tracker.observables(number), account.scope, account.severity
        )

    def _speaks_for(self, notice: Notice, number: int) -> bool:
        told, now = notice.account, self._tracker.account(number)
        if told is None or notice.status in (WAITING, OPENED):
            return True
        if notice.status == WORSE:  # it has had its one worsening, so a wider one is news
            return not _is_much_wider(now, told)
        is_ongoing = self._tracker.incident(number).ended is None
        return now.last <= told.last + (0 if is_ongoing else self._tracker.near(told))

    def _new(self, number: int, earlier: Sequence[Notice], due_at: float) -> Notice:
        account = self._tracker.account(number)
        account = replace(account, key=key_of(account.incident, self._now))
        if earlier and all(notice.status == ENDED for notice in earlier):
            ended = max(notice.account.last for notice in earlier if notice.account)
            since, when = self._tracker.resumed(number, ended)
            account = replace(account, since=since, when=when, is_relapse=True)
        anchors = tuple(self._tracker.found.anchors.of_incident(number))
        return Notice(anchors, self._to.digest, self._to.name, self._now, due_at, account=account)

    def _first(self, notice: Notice, number: int) -> Notice:
        incident, account = self._tracker.incident(number), self._account(notice, number)
        # A state that was given to an earlier spell says nothing about this one.
        is_known = incident.state != State.OPEN and not account.is_relapse
        if incident.ended is not None:
            extent = self._tracker.extent(number, account.since)
            message = self._writer.over(account, incident, extent)
            told = self._told(notice, account, message, number)
            return replace(told, message=None, error=None) if is_known else told
        if is_known:
            return replace(notice, error=None)
        return self._told(notice, account, self._writer.opened(account, incident), number)

    def _went_on(self, notice: Notice, number: int) -> Notice:
        incident, account = self._tracker.incident(number), self._account(notice, number)
        told = notice.account or account
        if incident.ended is None:
            is_worse = _is_much_wider(account, told) or (
                account.severity >= told.severity + _MUCH_WORSE and incident.state == State.OPEN
            )
            if notice.status == WORSE or not is_worse:
                return replace(notice, error=None)
            return self._told(notice, account, self._writer.worse(account, incident, told), number)
        if self._tracker.found.standing.is_minor[number]:
            return self._vanished(notice) or notice
        extent = self._tracker.extent(number, account.since)
        return self._told(notice, account, self._writer.ended(account, incident, extent), number)

    def _vanished(self, notice: Notice) -> Notice | None:
        told = notice.account
        # An outage that could not be told was real, though it leaves no incident behind.
        if told is None or (notice.status == WAITING and not (told.by_clock and notice.error)):
            return None
        if told.observable not in self._tracker.observed:
            reason = "is no longer watched"
        elif dismissal := self._tracker.dismissal(notice):
            reason = f"was dismissed by {dismissal.author}"
        elif told.by_clock:
            length = self._tracker.elapsed(told, self._now)
            length = max(length - length % (MINUTE if length > MINUTE else SECOND), SECOND)
            return replace(notice, status=WITHDRAWN, message=self._writer.back(told, length))
        else:
            reason = "no longer stands: late rows, corrections or new settings have undone it"
        return replace(notice, status=WITHDRAWN, message=self._writer.withdrawn(told, reason))

    def _account(self, notice: Notice, number: int) -> Account:
        told, now = notice.account, self._tracker.account(number)
        if told is None:
            return replace(now, key=key_of(now.incident, notice.created_at))
        if told.is_relapse:
            now = replace(now, since=told.since, when=told.when, is_relapse=True)
        return replace(now, key=told.key)

    def _told(self, notice: Notice, account: Account, message: Message, number: int) -> Notice:
        anchors = tuple(self._tracker.found.anchors.of_incident(number))
        return replace(
            notice, anchors=anchors, status=message.event, account=account, message=message
        )


def _is_much_wider(now: Account, told: Account) -> bool:
    return now.frames >= _MUCH_WIDER * told.frames and now.severity > told.severity
