"""When a market is open, for any year in the data."""

from dataclasses import dataclass
from datetime import time as TimeOfDay

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.time.clock import DAY, SECOND, Clock
from engine.core.time.schedule import Schedule
from engine.core.time.sessions import EDGES, NEARBY_DAYS, sessions_between


@dataclass(frozen=True)
class Spans:
    """Sorted stretches of time that do not overlap. Each includes its start but not its stop."""

    starts: Ints
    stops: Ints

    def contain(self, time: Ints) -> Bools:
        edges = np.column_stack([self.starts, self.stops]).ravel()
        return np.searchsorted(edges, time, side="right") % 2 == 1

    def elapsed(self, time: Ints) -> Ints:
        """How much of the spans lies before each time."""
        begun = np.searchsorted(self.starts, time, side="right")
        still_to_come = np.maximum(np.append(0, self.stops)[begun] - time, 0)
        return offsets_of(self.stops - self.starts)[begun] - np.where(begun, still_to_come, 0)


def is_open(time: Ints, clock: Clock, schedule: Schedule) -> Bools:
    """Whether each time lies in a session and in the trading hours, as far as these are set."""
    spans = open_spans(int(time.min()), int(time.max()), clock, schedule) if len(time) else None
    return np.ones(len(time), dtype=bool) if spans is None else spans.contain(time)


def open_spans(first: int, last: int, clock: Clock, schedule: Schedule) -> Spans | None:
    """The open stretches around these times, or None if the schedule never closes.

    Trading hours replace a calendar's regular hours; its holidays and early closes still hold.
    """
    hours = None if clock.daily else schedule.trading_hours
    if not schedule.calendar and not hours:
        return None
    first_day, last_day = first // DAY - NEARBY_DAYS, last // DAY + NEARBY_DAYS
    sessions = sessions_between(first_day, last_day, schedule.calendar)
    midnight = sessions["day"] * DAY
    if clock.daily:
        return Spans(midnight, midnight + DAY)
    if hours:
        opens, closes = map(_after_midnight, hours)
        stops = midnight + closes + (DAY if closes <= opens else 0)
        stops = np.where(sessions["half"], np.minimum(stops, sessions["close"]), stops)
        edges = np.column_stack([np.minimum(midnight + opens, stops), stops])
    else:
        edges = np.column_stack([sessions[edge] for edge in EDGES])
    on_clock = np.maximum.accumulate(_from_wall(edges.ravel(), clock))
    return Spans(on_clock[0::2], on_clock[1::2])


def _after_midnight(when: TimeOfDay) -> int:
    return ((when.hour * 60 + when.minute) * 60 + when.second) * SECOND + when.microsecond * 1000


def _from_wall(wall: Ints, clock: Clock) -> Ints:
    if not clock.zoned:
        return wall
    first_of_two = np.ones(len(wall), dtype=bool)
    index = pd.DatetimeIndex(wall.view("M8[ns]"))
    return index.tz_localize(clock.zone, ambiguous=first_of_two, nonexistent="shift_forward").asi8
