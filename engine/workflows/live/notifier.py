"""A round's messages: queues the new incidents, and sends off what each destination is owed."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.core.settings.service import WatchSettings
from engine.core.time.clock import DAY
from engine.store.catalog.notices import ENDED, SENT, SUMMARY, WAITING, Notice
from engine.workflows.browsing.status import watch_status
from engine.workflows.live.couriers import Couriers, Errand
from engine.workflows.live.destinations import LOG, Destination
from engine.workflows.live.lasting import lasting_silences
from engine.workflows.live.lives import Lives
from engine.workflows.live.messages import Writer
from engine.workflows.live.parcels import packed
from engine.workflows.live.tracking import Tracker
from engine.workflows.site.snapshot import Snapshot

# Late rows can still make an incident of recent times. Anything older is history.
_NEWS_ROWS = 5
_REMEMBERED = 7 * 86_400  # seconds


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
        couriers: Couriers,
    ) -> None:
        self._snapshot, self._settings, self._couriers = snapshot, settings, couriers
        self._destinations = destinations
        self._notices = snapshot.store.notices
        self._tracker, self._writer = Tracker(snapshot), Writer(settings.link)
        self._is_detected = False

    def queue(self, history_until: Mapping[str, int], started: float) -> float | None:
        """Queue the new incidents, and return when they fall due, if there are any.

        `history_until` has the newest times from before this process first updated.
        """
        self._is_detected = True
        newest, known = newest_times(self._snapshot), self._notices.news_from()
        recent = {name: self._recent_from(name, last) for name, last in newest.items()}
        news_from = {}
        for name, last in newest.items():
            at_first_start = max(history_until.get(name, last) + 1, recent[name])
            # A flush may have taken the newest rows away.
            news_from[name] = min(known.get(name, at_first_start), last + 1)
        least = min(route.min_severity or 0 for to in self._destinations for route in to.routes)
        news = self._tracker.news(news_from, least)
        news += sorted(lasting_silences(self._snapshot, started, least) - set(news))

        due_at = started + self._settings.wait_for_late_rows
        notices, new = self._tidied(set(news), started), list[Notice]()
        for to in self._destinations:
            lives = Lives(self._tracker, self._writer, to, started)
            new += lives.untold(news, notices[to.digest], due_at)
        self._notices.advance(new, {name: max(news_from[name], recent[name]) for name in newest})
        return due_at if new else None

    def deliver(self, started: float, go_on: Callable[[], None]) -> list[str]:
        """Send what was due when the round `started`, and say what could not be sent.

        Only what was due by then has had its late rows fetched.
        """
        out, trips = self._couriers.out(), []
        notices = self._by_destination()
        for to in self._destinations:
            if to.digest in out:
                continue
            own, lives = notices[to.digest], Lives(self._tracker, self._writer, to, started)
            # Where detection has failed, an incident that is missing may not have gone.
            steps = [
                step for step in lives.steps(own) if self._is_detected or step.incident is not None
            ]
            quiet = [step for step in steps if not (step.after and step.after.message)]
            self._notices.save(
                [step.after for step in quiet if step.after],
                [step.before for step in quiet if not step.after],
                shown=any(step.before.error for step in quiet),
            )
            digest_above = math.inf if to.digest == LOG else self._settings.digest_above
            errand = Errand(to, self._notices, started, self._settings.every, go_on)
            parcels = packed(own, steps, self._writer, digest_above)
            if trip := self._couriers.to(to.digest).take(parcels, errand):
                trips.append(trip)
        given_up = self._couriers.wait_for(trips)
        return [*given_up, *map(str, watch_status(self._snapshot, started).failures)]

    def _recent_from(self, name: str, newest: int) -> int:
        outline = self._tracker.found.alerts.outlines.get(name)
        return newest - max(_NEWS_ROWS * outline.step if outline else 0, DAY)

    def _by_destination(self) -> defaultdict[str, list[Notice]]:
        notices = defaultdict(list)
        for notice in self._notices.all():
            notices[notice.destination].append(notice)
        return notices

    def _tidied(self, news: set[int], now: float) -> defaultdict[str, list[Notice]]:
        """The notices, once those of lost URLs, of format 1 and of long ago are dealt with."""
        out, notices = self._couriers.out(), self._by_destination()
        current = {to.digest: to for to in self._destinations}
        heirs = [to for to in self._destinations if not notices[to.digest]]
        moved, spent, adopted = list[Notice](), list[Notice](), list[Notice]()
        for digest, own in notices.items():
            if digest in out or not own:
                continue
            to, name = current.get(digest), own[-1].destination_name
            # A renewed token makes another URL of the same destination.
            if to is None and (to := _heir(name, heirs)):
                heirs.remove(to)
            for notice in own:
                if to and notice.status == SENT:
                    adopted += Lives(self._tracker, self._writer, to, now).adopted(notice)
                    spent.append(notice)
                elif self._is_spent(notice, to, news, now):
                    spent.append(notice)
                elif to and (to.digest, to.name) != (digest, notice.destination_name):
                    moved.append(replace(notice, destination=to.digest, destination_name=to.name))
        shown = any(notice.error for notice in moved + spent)
        self._notices.save(moved, spent, adopted, shown=shown)
        return self._by_destination() if moved or spent else notices

    def _is_spent(self, notice: Notice, to: Destination | None, news: set[int], now: float) -> bool:
        if to is None:
            is_unsent = notice.status in (WAITING, SUMMARY) or notice.error is not None
            return is_unsent or notice.created_at < now - _REMEMBERED
        if notice.error:
            return notice.due_at < now - _REMEMBERED
        is_over = notice.status == ENDED and notice.message is None
        is_old = notice.created_at < now - _REMEMBERED
        return is_over and is_old and not news & self._tracker.found.follow(notice.anchors)


def _heir(name: str, heirs: Sequence[Destination]) -> Destination | None:
    able = [to for to in heirs if to.may_replace(name)]
    return max(able, key=lambda to: to.name == name, default=None)
