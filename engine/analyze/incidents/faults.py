"""Joins departures into faults: what one cause did to several series and observables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.places import counterparts, covers, is_whole, translated, with_fixed
from engine.analyze.incidents.settings import IncidentSettings
from engine.core.dimensions import Place
from engine.core.results.departures import Ending
from engine.core.results.incidents import Note
from engine.core.results.outages import ByClock, Outage
from engine.core.time.clock import DAY, WEEK, shared_wall
from engine.core.vocabulary import SeriesKey

_NEAR = 4  # rows within which what one cause does begins
KNOCK_ON = 4  # times the reach: within this, another series of the same scope may follow
_SLOWEST = 16  # rows
_HABIT_DAYS = 6  # a departure is a habit if it came at the same time on two of these
_FAR_WORSE = 2  # times a habit's evidence in a row
_TELLING = 0.25  # of the main departure's evidence


class Departure(NamedTuple):
    """A row of `DEPARTURES`, with its scope. `start` and `stop` are on the shared clock."""

    key: SeriesKey  # with its scope's worst frame
    place: Place
    side: int
    time: int
    since: int
    last: int
    rows: int
    ending: int
    value: float
    expected: float
    share: float
    evidence: float
    others: list[tuple[Place, float]]  # the scopes that fit next best, and how well
    start: int
    stop: int

    @property
    def is_loss(self) -> bool:
        return self.side < 0 and np.isfinite(self.share)

    @property
    def course(self) -> tuple[str, str, int]:
        return self.key.observable, self.key.series, self.side


class Report(NamedTuple):
    """Who reported a fault that detection missed, and the points that were labelled for it."""

    note: Note
    points: Sequence[tuple[SeriesKey, int]]


@dataclass
class Fault:
    """Departures that have one cause, in the order in which they became known."""

    departures: list[Departure] = field(default_factory=list)
    is_habit: bool = False
    learnt: bool | None = None  # whether a model would have it told
    report: Report | None = None
    outage: Outage | None = None  # if the watch found it
    by_clock: ByClock = ""  # if no row tells of that outage
    aliases: tuple[tuple[SeriesKey, int], ...] = ()  # the points of the outages that it explains

    @property
    def is_told(self) -> bool:
        """Whether it opens an incident, or else is minor."""
        return not self.is_habit if self.learnt is None else self.learnt

    @property
    def main(self) -> Departure:
        """The one that names the scope: of a part rather than the whole, and the best attested.

        Lost traffic goes first, if it is attested well enough.
        """
        parts = [one for one in self.departures if not is_whole(one.place)] or self.departures
        least = _TELLING * max(one.evidence for one in parts)
        return max(parts, key=lambda one: (one.is_loss and one.evidence >= least, one.evidence))

    @property
    def telling(self) -> list[Departure]:
        """Those that say how long it lasted: neither faint side effects nor the recovery."""
        main = self.main
        return [
            one
            for one in self.departures
            if one.course == main.course
            or (one.course[:2] != main.course[:2] and one.evidence >= _TELLING * main.evidence)
        ]

    @property
    def is_ongoing(self) -> bool:
        return any(one.ending == Ending.NONE for one in self.telling)


def departures_of(name: str, table: pa.Table, outlines: Mapping[str, Outline]) -> list[Departure]:
    outline = outlines[name]
    wall = shared_wall(outline.clock, [each.clock for each in outlines.values()])
    starts, lasts = (wall.local(table[column].to_numpy()).tolist() for column in ("since", "last"))
    place_of, found = cache(outline.dimensions.place_of), []
    for row, start, last in zip(table.to_pylist(), starts, lasts, strict=True):
        key, fixed = SeriesKey(name, row.pop("frame"), row.pop("series")), row.pop("fixed")
        own = place_of(key.frame)
        pairs = zip(row.pop("others"), row.pop("fits"), strict=True)
        others = [(with_fixed(own, other), fit) for other, fit in pairs if fit > 0]
        span = {"start": start, "stop": last + outline.covers}
        found.append(Departure(key, with_fixed(own, fixed), others=others, **row, **span))
    return found


class Kinship:
    """How the scopes and times of departures in any two observables relate."""

    def __init__(self, outlines: Mapping[str, Outline], settings: IncidentSettings) -> None:
        self.outlines, self._settings = outlines, settings
        self.pairs = cache(lambda *names: counterparts(*(outlines[n].dimensions for n in names)))

    def are_related(self, observable: str, other: str) -> bool:
        return observable == other or bool(self.pairs(observable, other))

    def place_in(self, departure: Departure, observable: str) -> Place:
        pairs = self.pairs(departure.key.observable, observable)
        return translated(departure.place, pairs, self.outlines[observable].dimensions)

    def near(self, observable: str) -> int:
        """The time within which two things begin together."""
        outline = self.outlines[observable]
        return 0 if outline.step > DAY // 2 else _NEAR * outline.step

    def reach(self, observable: str) -> int:
        outline = self.outlines[observable]
        return self._settings.reach(outline.clock) * outline.step

    def have_one_cause(self, earlier: Departure, later: Departure) -> bool:
        names = earlier.key.observable, later.key.observable
        reach, near = max(map(self.reach, names)), max(map(self.near, names))
        if later.start > earlier.stop + reach or not self.are_related(*names):
            return False
        # A daily row begins all day long.
        lead = later.start - earlier.start - self.outlines[names[0]].covers
        lag = earlier.start - later.start - self.outlines[names[1]].covers
        is_together, theirs = max(lead, lag) <= near, self.place_in(later, names[0])
        is_same_course = earlier.course == later.course
        if theirs == earlier.place and self.place_in(earlier, names[1]) == later.place:
            if is_whole(theirs) and not near:  # two market-wide days are two incidents
                return is_together
            is_recovery = earlier.course[:2] == later.course[:2]
            # A slow move takes rows to show, and more in one series than in another.
            slowest = _SLOWEST * self.outlines[names[0]].step * (later.start < earlier.stop)
            return is_recovery or max(lead, lag) <= max(KNOCK_ON * reach, slowest)
        if is_whole(earlier.place) or is_whole(later.place):
            whole, part = (earlier, later) if is_whole(earlier.place) else (later, earlier)
            if whole.key.observable != part.key.observable:  # it may lack the part's dimensions
                return is_together and is_whole(self.place_in(part, whole.key.observable))
            # Until a part is explained away, it drags the whole along.
            return is_same_course and is_together and whole.last <= part.time
        is_nested = covers(earlier.place, theirs) or covers(theirs, earlier.place)
        is_side_effect = later.evidence < earlier.evidence and later.stop <= earlier.stop + near
        is_within = is_together or (is_side_effect and not is_same_course)
        return is_nested and is_within and not is_whole(theirs)


def join_departures(departures: Sequence[Departure], kinship: Kinship) -> list[Fault]:
    faults: list[Fault] = []
    live: list[tuple[Departure, Fault]] = []
    memory = max(map(kinship.reach, kinship.outlines), default=0) + 32 * DAY
    for one in sorted(departures, key=lambda d: (d.start + d.time - d.since, d.key, d.start)):
        live = [each for each in live if each[0].stop + memory >= one.start]
        fault = next((f for other, f in live if kinship.have_one_cause(other, one)), None)
        if fault is None:
            faults.append(fault := Fault())
        fault.departures.append(one)
        live.append((one, fault))
    for fault in _habits(faults, kinship):
        fault.is_habit = True
    return faults


def _habits(faults: Sequence[Fault], kinship: Kinship) -> Iterator[Fault]:
    """Those whose departures came at that time on two recent days, or in the last two weeks."""
    past: defaultdict[object, list[Departure]] = defaultdict(list)

    def is_habit(one: Departure) -> bool:
        reach, earlier = kinship.reach(one.key.observable), past[one.course, one.place]
        ago = np.array(
            [
                one.start - other.start
                for other in earlier[-20:]
                if one.evidence / one.rows < _FAR_WORSE * other.evidence / other.rows
            ]
        )
        days = set(((ago + reach) // DAY)[(ago + reach) % DAY <= 2 * reach].tolist()) - {0}
        is_daily = sum(day <= _HABIT_DAYS for day in days) >= 2
        return 4 * reach < DAY and (is_daily or {WEEK // DAY, 2 * WEEK // DAY} <= days)

    for fault in faults:
        if all(map(is_habit, fault.telling)):
            yield fault
        for one in fault.departures:
            past[one.course, one.place].append(one)
