"""When a market is open, for any year in the data."""

from dataclasses import dataclass
from datetime import time as TimeOfDay

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.time.clock import DAY, MINUTE, SECOND, Clock
from engine.core.time.exchanges import recorded_days
from engine.core.time.schedule import Schedule
from engine.core.time.sessions import EDGES, NEARBY_DAYS, sessions_between

AUCTION_MARGIN = 15 * MINUTE
"""Calendars give continuous trading. Its opening and closing auctions print this near to it."""


@dataclass(frozen=True)
class Spans:
    """Sorted stretches of time that do not overlap. Each includes its start but not its stop."""

    starts: Ints
    stops: Ints

    def contain(self, time: Ints) -> Bools:
        edges = np.column_stack([self.starts, self.stops]).ravel()
        return np.searchsorted(edges, time, side="right") % 2 == 1

    def widened(self, margin: int) -> "Spans":
        edges = np.column_stack([self.starts - margin, self.stops + margin]).ravel()
        edges = np.maximum.accumulate(edges)
        return Spans(edges[0::2], edges[1::2])

    def elapsed(self, time: Ints) -> Ints:
        """How much of the spans lies before each time."""
        begun = np.searchsorted(self.starts, time, side="right")
        still_to_come = np.maximum(np.append(0, self.stops)[begun] - time, 0)
        return offsets_of(self.stops - self.starts)[begun] - np.where(begun, still_to_come, 0)


def is_open(time: Ints, clock: Clock, schedule: Schedule, margin: int = 0) -> Bools:
    """Whether each time lies in a session and in the trading hours, as far as these are set.

    A `margin` widens a calendar's own hours on both sides. Declared hours are taken at their word.
    """
    spans = open_spans(int(time.min()), int(time.max()), clock, schedule) if len(time) else None
    if spans is None:
        return np.ones(len(time), dtype=bool)
    if margin and not (clock.daily or schedule.trading_hours):
        spans = spans.widened(margin)
    return spans.contain(time)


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
        edges = _declared_edges(sessions, *map(_after_midnight, hours))
    else:
        edges = np.column_stack([sessions[edge] for edge in EDGES])
    on_clock = np.maximum.accumulate(_from_wall(edges.ravel(), clock))
    return Spans(on_clock[0::2], on_clock[1::2])


def unknown_holidays_note(
    observable: str, time: Ints, clock: Clock, schedule: Schedule
) -> list[str]:
    """A sentence for each end of the calendar's record that some of these times lie beyond."""
    if not (schedule.calendar and len(time)):
        return []
    known, notes = recorded_days(schedule.calendar), []
    first, last = clock.local(np.array([time.min(), time.max()])) // DAY
    record = f"{observable}: the record of the {schedule.calendar} calendar"
    if first < known.start:
        notes.append(
            f"{record} starts on {np.datetime64(known.start, 'D')}. Earlier working days count "
            "as open, holidays included. List those as [[events]]."
        )
    if last >= known.stop:
        notes.append(
            f"{record} ends on {np.datetime64(known.stop - 1, 'D')}. Later working days get its "
            "usual hours, holidays included. Upgrade exchange-calendars, or list those as "
            "[[events]]."
        )
    return notes


def _declared_edges(sessions: np.ndarray, opens: int, closes: int) -> Ints:
    """The start and stop of the trading hours in each session, on the wall clock."""
    midnight, length = sessions["day"] * DAY, (closes - opens) % DAY or DAY
    starts = midnight + opens
    # A session that opens the evening before is the 24 hours from then. Declared hours whose
    # middle lies beyond those start on that earlier day too.
    beyond = (sessions["open"] < midnight) & (starts + length // 2 >= sessions["open"] + DAY)
    starts = starts - beyond * DAY
    stops = starts + length
    stops = np.where(sessions["half"], np.minimum(stops, sessions["close"]), stops)
    return np.column_stack([np.minimum(starts, stops), stops])


def _after_midnight(when: TimeOfDay) -> int:
    return ((when.hour * 60 + when.minute) * 60 + when.second) * SECOND + when.microsecond * 1000


def _from_wall(wall: Ints, clock: Clock) -> Ints:
    if not clock.zoned:
        return wall
    first_of_two = np.ones(len(wall), dtype=bool)
    index = pd.DatetimeIndex(wall.view("M8[ns]"))
    return index.tz_localize(clock.zone, ambiguous=first_of_two, nonexistent="shift_forward").asi8
