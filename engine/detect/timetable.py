"""Which of an observable's points count: its clock, its open hours and its known events."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.core.limits import Limit
from engine.core.natures import Natures
from engine.core.patterns import matches
from engine.core.selection import EARLIEST
from engine.core.time.calendars import AUCTION_MARGIN, is_open
from engine.core.time.clock import Clock
from engine.core.time.schedule import KnownEvent, Schedule
from engine.detect.fitted import FITTED, Fitted


@dataclass(frozen=True)
class Timetable:
    clock: Clock
    schedule: Schedule
    events: Sequence[KnownEvent] = ()
    _: KW_ONLY
    limits: Sequence[Limit] = ()  # those declared for this observable
    unfinished: bool = False  # whether the rows at the newest time may still grow
    natures: Natures | None = None  # as declared
    fitted: Fitted = FITTED

    def counted(self, batch: SeriesBatch, with_auctions: bool = False) -> Bools:
        """The points that are judged and enter baselines: open, and in no known event.

        `with_auctions` adds those just outside a calendar's hours.
        """
        counted = is_open(batch.time, self.clock, self.schedule, AUCTION_MARGIN * with_auctions)
        for event in self.events:
            first, last = event.span(self.clock)
            inside = (batch.time >= first) & (batch.time <= last)
            if inside.any():
                counted &= ~(inside & np.repeat(concerns(event, batch), batch.lengths))
        return counted

    @property
    def new_normals(self) -> list[tuple[int, KnownEvent]]:
        """The events after which the level is learnt anew, in order of their last nanosecond."""
        ends = [(event.span(self.clock)[1], event) for event in self.events if event.new_normal]
        return sorted(ends, key=lambda each: each[0])

    def normal_since(self, batch: SeriesBatch) -> Ints:
        """For each point, the end of the latest such event before it. Empty if there is none."""
        new_normals = self.new_normals
        since = np.full(len(batch.time) if new_normals else 0, EARLIEST)
        for end, event in new_normals:
            since[(batch.time > end) & np.repeat(concerns(event, batch), batch.lengths)] = end
        return since


def concerns(event: KnownEvent, batch: SeriesBatch) -> Bools:
    """For each series, whether the event applies to it."""
    return matches(batch.frames, event.frame) & matches(batch.series, event.series)
