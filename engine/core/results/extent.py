"""How far an incident reached: its scope against the rest of the system, and what it cost."""

from dataclasses import dataclass

from engine.core.arrays import Floats, Ints
from engine.core.time.clock import Clock
from engine.core.vocabulary import SeriesKey


@dataclass(frozen=True)
class Course:
    """One series of some frames, taken together."""

    frames: int
    value: Floats  # NaN where a mean has no row
    before: float  # its level just before the incident; NaN if it had no rows then


@dataclass(frozen=True)
class Comparison:
    """One series of an incident's scope, against the same series of all other frames."""

    observable: str
    series: str
    scope: str  # such as "Gateway GW3"; empty for the whole observable
    unit: str
    adds_up: bool  # whether the values are sums of a count, or else means weighted by traffic
    clock: Clock
    time: Ints
    inside: Course
    rest: Course | None  # None if no other frame has this series
    since: int  # the incident's first bad row, on this clock
    last: int  # and its last so far


@dataclass(frozen=True)
class Cost:
    """What an incident has cost so far. Lengths are nanoseconds, without closed hours."""

    length: int
    share: float  # of the traffic
    standstill: int  # how long a stop of everything would have to last to have its impact
    excess: dict[tuple[str, str], float]  # of each count, by observable and series; below 0 if lost


@dataclass(frozen=True)
class Companion:
    """Another series that moved during an incident."""

    key: SeriesKey  # with the busiest of its frames
    scope: str  # of its frames; empty for one frame, or for all of the observable
    frames: int
    before: float  # of several frames, the mean weighted by traffic
    during: float
    unit: str
    alerted: bool  # whether any of its frames had an alert then
    time: str  # its first row in the incident
