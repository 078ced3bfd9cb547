"""What detection knows of an observable beyond its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.core.patterns import matches
from engine.core.time.calendars import is_open
from engine.core.time.clock import Clock
from engine.core.time.schedule import KnownEvent, Schedule

if TYPE_CHECKING:
    from engine.detect.alerting.evidence import Evidence, Judgement


class Judge(Protocol):
    """What was learnt from labels. It is asked from several threads at once."""

    def judge(self, evidence: "Evidence") -> "Judgement":
        """Takes the place of `evidence.judgement`."""

    def sentence(self, evidence: "Evidence", point: int) -> str | None:
        """What it made of one point, for the explanation."""


@dataclass(frozen=True)
class Context:
    clock: Clock
    schedule: Schedule
    events: Sequence[KnownEvent] = ()
    model: Judge | None = None

    def counted(self, batch: SeriesBatch) -> Bools:
        """The points that are judged and enter baselines: open, and in no known event."""
        counted = is_open(batch.time, self.clock, self.schedule)
        for event in self.events:
            first, last = event.span(self.clock)
            inside = (batch.time >= first) & (batch.time <= last)
            if inside.any():
                counted &= ~(inside & np.repeat(concerns(event, batch), batch.lengths))
        return counted


def concerns(event: KnownEvent, batch: SeriesBatch) -> Bools:
    """For each series, whether the event applies to it."""
    return matches(batch.frames, event.frame) & matches(batch.series, event.series)


def series_of(points: Ints, batch: SeriesBatch) -> Ints:
    return np.searchsorted(batch.offsets, points, side="right") - 1
