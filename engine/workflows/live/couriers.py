"""Carries messages to each destination in a thread of its own, so that a slow one holds up nothing.

A message is stored before it is sent, and struck off as soon as it has arrived. A process that is
killed in between sends that one message again, word for word and with the same key.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace

from engine.core.output.words import count
from engine.store.catalog.notices import SUMMARY, WITHDRAWN, Message, Notice, Notices
from engine.workflows.live.destinations import Destination, SendError, Unconfirmed

_PATIENCE = 2  # seconds that a round waits for its messages to go
_COPIES = 3  # attempts at a message that may have arrived
_LONGEST_PAUSE = 600  # seconds
_FINAL = (WITHDRAWN, SUMMARY)  # nothing need be remembered of these, once they have arrived


@dataclass(frozen=True)
class Parcel:
    """One message, and the notices that it moves on."""

    message: Message
    stored: Sequence[Notice]
    told: Sequence[Notice]  # the same, each with its own part of the message

    @property
    def is_fresh(self) -> bool:
        """Whether it is sure that no copy has gone out."""
        return self.stored[0].message is None


@dataclass(frozen=True)
class Errand:
    """What a courier needs of the round that sends it off."""

    to: Destination
    notices: Notices
    now: float
    every: float
    go_on: Callable[[], None]


class Courier:
    """For one destination. It forgets its pauses with the process: a restart tries at once."""

    def __init__(self) -> None:
        self.trip: Future[None] | None = None
        self.given_up: list[str] = []  # in sentences, until they are reported
        self._arrived: set[str] = set()  # keys; the catalog may have failed to record them
        self._paused_until: dict[int | None, float] = {}  # by notice
        self._unconfirmed = 0  # messages given up since the last one that arrived

    @property
    def is_out(self) -> bool:
        return self.trip is not None and not self.trip.done()

    def take(self, parcels: Sequence[Parcel], errand: Errand) -> Future[None] | None:
        """Set off, unless all that there is to carry has to wait."""
        ids = {notice.id for parcel in parcels for notice in parcel.stored}
        self._paused_until = {id: at for id, at in self._paused_until.items() if id in ids}
        due = [parcel for parcel in parcels if not self._is_paused(parcel, errand.now)]
        if not due:
            return None
        # What was refused goes along with anything new, since the destination may be back.
        due += [p for p in parcels if self._is_paused(p, errand.now) and not p.message.doubts]
        self.trip = trip = Future[None]()
        threading.Thread(target=self._travel, args=(trip, due, errand), daemon=True).start()
        return trip

    def _is_paused(self, parcel: Parcel, now: float) -> bool:
        return all(self._paused_until.get(notice.id, now) > now for notice in parcel.stored)

    def _travel(self, trip: Future[None], parcels: Sequence[Parcel], errand: Errand) -> None:
        try:
            for position, parcel in enumerate(parcels):
                errand.go_on()
                if not self._carry(parcel, parcels[position + 1 :], errand):
                    break
        except BaseException as error:  # the round raises it
            trip.set_exception(error)
        else:
            trip.set_result(None)

    def _carry(self, parcel: Parcel, rest: Sequence[Parcel], errand: Errand) -> bool:
        """Whether it is worth trying the rest."""
        message = parcel.message
        if parcel.is_fresh:
            errand.notices.save(parcel.told)
        try:
            if message.key not in self._arrived:
                errand.to.send(self._with_warning(message))
                self._unconfirmed = 0
        except Unconfirmed as error:
            if message.doubts + 1 < _COPIES:
                doubted = [_doubted(notice) for notice in parcel.told]
                self._failed(doubted, [], 4**message.doubts, error, errand)
                return True
            self._unconfirmed += 1
            self.given_up.append(
                f"A message to {errand.to.name} was tried {_COPIES} times, and {error}. "
                "It may have arrived, and is not sent again."
            )
        except SendError as error:
            # What surely did not arrive is written anew next time, as things stand then.
            tried = parcel.stored if parcel.is_fresh else parcel.told
            held = [notice for other in rest for notice in other.stored]
            rounds = 2 ** min(max(notice.attempts for notice in tried), 20) - 1
            self._failed(tried, held, rounds, error, errand)
            return False
        self._arrived.add(message.key)
        done = [replace(notice, message=None, error=None, attempts=0) for notice in parcel.told]
        errand.notices.save(
            [notice for notice in done if notice.status not in _FINAL],
            [notice for notice in done if notice.status in _FINAL],
            shown=any(notice.error for notice in parcel.told),
        )
        self._arrived.discard(message.key)
        return True

    def _with_warning(self, message: Message) -> Message:
        if not self._unconfirmed:
            return message
        warning = f"({count(self._unconfirmed, 'earlier message')} may not have reached you.)"
        return replace(message, text=f"{message.text} {warning}")

    def _failed(
        self,
        tried: Sequence[Notice],
        held: Sequence[Notice],
        rounds: int,
        error: SendError,
        errand: Errand,
    ) -> None:
        """`held` are not tried, since the destination has just failed. All pause for `rounds`."""
        failed = [*(replace(notice, attempts=notice.attempts + 1) for notice in tried), *held]
        until = errand.now + min(rounds * errand.every, _LONGEST_PAUSE)
        self._paused_until |= {notice.id: until for notice in failed}
        errand.notices.save(
            [
                replace(one, error=str(error), due_at=one.due_at if one.error else errand.now)
                for one in failed
            ],
            shown=any(notice.error != str(error) for notice in failed),
        )


class Couriers:
    """They outlive a round, as a slow message does."""

    def __init__(self) -> None:
        self._couriers: defaultdict[str, Courier] = defaultdict(Courier)
        self._patience: float | None = _PATIENCE

    def to(self, destination: str) -> Courier:
        return self._couriers[destination]

    def out(self) -> set[str]:
        """The destinations whose notices are in a courier's hands."""
        return {digest for digest, courier in self._couriers.items() if courier.is_out}

    @contextmanager
    def working(self, wait_for_all: bool = False) -> Iterator[None]:
        """Messages under way are finished on leaving. With `wait_for_all`, also in each round."""
        self._patience = None if wait_for_all else _PATIENCE
        yield
        wait([courier.trip for courier in self._couriers.values() if courier.trip])

    def wait_for(self, trips: Sequence[Future[None]]) -> list[str]:
        """Wait a little, raise what any finished trip has met with, and say what was given up."""
        wait(trips, self._patience)
        back = [courier for courier in self._couriers.values() if not courier.is_out]
        errors = [courier.trip.exception() for courier in back if courier.trip]
        for courier in back:
            courier.trip = None
        if error := next(filter(None, errors), None):
            raise error
        given_up = [sentence for courier in back for sentence in courier.given_up]
        for courier in back:
            courier.given_up.clear()
        return given_up


def _doubted(notice: Notice) -> Notice:
    message = notice.message
    return replace(notice, message=message and replace(message, doubts=message.doubts + 1))
