"""Incidents as the engine hands them out. Times are nanoseconds on their observable's clock."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from engine.core.output.words import count
from engine.core.time.clock import Clock
from engine.core.vocabulary import SeriesKey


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
    """A state that someone gave an incident, with their words."""

    state: State
    text: str
    author: str
    created_at: float


@dataclass(frozen=True)
class Incident:
    """Alerts that belong together."""

    id: str
    summary: str
    severity: float  # its worst alert's, raised if many frames alerted together
    lead: Alert  # the one that gives it its id, time and clock
    since: int
    until: int
    alerts: tuple[Alert, ...]  # the most severe first
    notes: tuple[Note, ...] = ()  # oldest first
    new_alerts: int = 0  # since the last note

    @property
    def clock(self) -> Clock:
        """The clock of its lead alert, on which its times are."""
        return self.lead.clock

    @property
    def time(self) -> int:
        """The time of its lead alert."""
        return self.lead.time

    @property
    def frames(self) -> int:
        """How many frames have an alert in it."""
        return len({alert.key.frame for alert in self.alerts})

    @property
    def state(self) -> State:
        """The state that it was last given; at first, open."""
        return self.notes[-1].state if self.notes else State.OPEN

    @property
    def note(self) -> Note | None:
        """The latest note that has words."""
        return next((note for note in reversed(self.notes) if note.text), None)


@dataclass(frozen=True)
class IncidentPage:
    """Some incidents of a longer list."""

    incidents: tuple[Incident, ...]
    total: int  # on all pages
    by_state: dict[State, int]  # under the selection, whichever state was asked for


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
    """The incidents that could not be sent to one destination."""

    destination: str  # in words, with no part of its URL
    incidents: int
    reason: str

    def __str__(self) -> str:
        return (
            f"{count(self.incidents, 'incident')} could not be sent to {self.destination}: "
            f"{self.reason}. The watch tries again in each round."
        )


@dataclass(frozen=True)
class WatchStatus:
    """When the watch last ended a round, and what it could not send."""

    watched_at: float | None  # when the last round ended
    failures: tuple[FailedSends, ...]
