"""Incidents as the engine hands them out. Times are nanoseconds on their observable's clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Final, Literal, NamedTuple

from engine.core.output.words import count
from engine.core.results.outages import ByClock
from engine.core.time.clock import Clock
from engine.core.vocabulary import SeriesKey

STAND_IN = "system"  # as an alert's `detectors`: it stands for a fault's worst frame
DISMISSED: Final = "dismissed"  # in place of a state: all its alerts are labelled normal
MINOR: Final = "minor"  # in place of a state: it is minor, and nobody has acted on it
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


class State(StrEnum):
    """How far analysts have come with an incident."""

    OPEN = "open"
    ACKNOWLEDGED = "acknowledged"
    RESOLVED = "resolved"


class Alert(NamedTuple):
    """One alert of an incident."""

    key: SeriesKey
    clock: Clock
    kind: str
    direction: str
    detectors: str
    label: str | None
    time: int
    since: int
    until: int
    value: float
    expected: float
    severity: float
    crowd: int  # frames with a like pulse at its time, alert or not; 0 unless most have one


@dataclass(frozen=True)
class Note:
    """A state that someone gave an incident, with their words; or a change of its assignee."""

    state: State | Literal["dismissed"]
    text: str
    author: str
    created_at: float
    assignee: str | None = None  # if it only assigns the incident: to whom, or "" for nobody


@dataclass(frozen=True)
class Move:
    """How one series of a scope moved in an incident."""

    observable: str
    series: str
    scope: str
    clock: Clock
    direction: str
    since: int
    last: int  # its last bad row so far
    rows: int
    value: float  # in a mean row; NaN if it was silent
    expected: float
    unit: str
    share: float  # of the observable's traffic that the scope has
    adds_up: bool  # whether these are the scope's sums of a count, or else its means


@dataclass(frozen=True)
class Incident:
    """Something that is wrong with the system, with the alerts that it raised."""

    id: str
    summary: str
    severity: float  # from its impact
    lead: Alert  # the one that gives it its id, time and clock
    since: int  # its first bad row
    until: int
    # The most severe first. Where there is none, its worst frames stand in.
    alerts: tuple[Alert, ...]
    notes: tuple[Note, ...] = ()  # oldest first
    new_alerts: int = 0  # since the last note
    scope: str = ""  # such as "Gateway=GW3, Product=OPT"; empty for the whole observable
    ended: int | None = None  # its last bad row; None while it is ongoing
    impact: float = 0.0  # the rows of all traffic that it amounts to
    minor: bool = False  # whether chance or habit explains it
    moves: tuple[Move, ...] = ()  # the main one first; none if it has only alerts
    runners_up: tuple[tuple[str, float], ...] = ()  # other scopes and their fit; its own has 1
    reported: bool = False  # whether someone reported it; that is then its first note
    by_clock: ByClock = ""  # "silence" or "failure" if no row tells of it, and the watch does

    @property
    def headline(self) -> str:
        """The first sentence of its summary."""
        where, colon, what = self.summary.partition(": ")
        # A name may hold a full stop, as "No. Orders" does.
        series = self.moves[0].series if self.moves else self.alerts[0].key.series
        end = _SENTENCE_END.search(what, what.find(series) + len(series))
        return where + colon + (what[: end.start()] if end else what)

    @property
    def clock(self) -> Clock:
        """The clock of its lead alert, on which its times are."""
        return self.lead.clock

    @property
    def time(self) -> int:
        """When it could first be known."""
        return self.lead.time

    @property
    def frames(self) -> int:
        """How many frames have an alert in it."""
        return len({alert.key.frame for alert in self.alerts})

    @property
    def raised(self) -> tuple[Alert, ...]:
        """Its alerts, without any stand-ins."""
        return tuple(alert for alert in self.alerts if alert.detectors != STAND_IN)

    def span_on(self, clock: Clock) -> tuple[int, int]:
        """Its first bad row and its last so far.

        Args:
            clock: that of any of its observables, on which to give them.
        """
        own, last = self.clock, self.ended
        if last is None:
            alike = [move.last for move in self.moves if move.clock.stamps is own.stamps]
            last = max(alike, default=self.until)
        if clock.stamps is own.stamps:
            return self.since, last
        return clock.parse(own.text(self.since)), clock.parse_end(own.text(last))

    @property
    def state(self) -> State | Literal["dismissed"]:
        """The state that it was last given, or `dismissed`; at first, open."""
        return self.notes[-1].state if self.notes else State.OPEN

    @property
    def note(self) -> Note | None:
        """The latest note that has words."""
        return next((note for note in reversed(self.notes) if note.text), None)

    @property
    def assignee(self) -> str:
        """Who is to look after it; empty if nobody is."""
        return assignee_of(self.notes)


def assignee_of(notes: Sequence[Note]) -> str:
    return next((note.assignee for note in reversed(notes) if note.assignee is not None), "")


@dataclass(frozen=True)
class Repeats:
    """Incidents in which the same series of the same scope went the same way."""

    key: str  # stays the same while they come and go
    ids: tuple[str, ...]  # the most severe first
    latest: Incident


@dataclass(frozen=True)
class IncidentPage:
    """Some incidents of a longer list."""

    incidents: tuple[Incident, ...]
    total: int  # on all pages
    by_state: dict[State, int]  # under the selection, whichever state was asked for
    repeats: dict[str, Repeats] = field(default_factory=dict)  # by the id that stands for them


@dataclass(frozen=True)
class Contribution:
    """One frame's part in the move of a total."""

    frame: str
    value: float
    expected: float
    share: float  # of the move of all the frames below the total


@dataclass(frozen=True)
class Breakdown:
    """The frames that account for a total's move, the largest share first."""

    total: Alert
    contributions: tuple[Contribution, ...]


@dataclass(frozen=True)
class FailedSends:
    """The messages that could not be sent to one destination."""

    destination: str  # in words, with no part of its URL
    incidents: int
    reason: str

    def __str__(self) -> str:
        return (
            f"{count(self.incidents, 'message')} could not be sent to {self.destination}: "
            f"{self.reason}. The watch tries again."
        )


WatchState = Literal["never", "running", "stopped", "stalled"]
"""A watch has `stalled` if its rounds have ceased, though nobody ended it."""


@dataclass(frozen=True)
class WatchStatus:
    """When the watch last ended a round, and what it could not send."""

    watched_at: float | None  # when the last round ended
    failures: tuple[FailedSends, ...]
    state: WatchState = "never"
    seconds: float | None = None  # that the last round took
