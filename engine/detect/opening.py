"""A timetable as arrays, in which a kernel can look up times that have no row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.patterns import matches
from engine.core.time.calendars import Spans, open_spans
from engine.core.time.clock import DAY, MINUTE, Clock
from engine.core.time.sessions import holidays_known
from engine.detect.kernel import step
from engine.detect.timetable import Timetable


class Opening(NamedTuple):
    """When each of some series is open and in no known event, and what the wall clock shows."""

    edges: Ints  # lists of times, each of which opens, closes, opens and so on
    lists: Ints  # where each list starts in `edges`, and where the last one ends
    list_of: Ints  # for each series
    shift_from: Ints  # the times at which the wall clock is set anew
    shift: Ints  # how far it is ahead from then on
    first_day: int
    holidays_known: Bools  # for each day from the first


def opening_of(
    keys: Sequence[tuple[str, str]], first: int, last: int, timetable: Timetable
) -> Opening:
    """The opening of these series between two times."""
    clock, schedule = timetable.clock, timetable.schedule
    spans = open_spans(first, last, clock, schedule) or Spans(*np.array([[first], [last + 1]]))
    events, concerned = [], []
    for event in timetable.events:
        start, end = event.span(clock)
        if start <= last and end >= first:
            frames, series = zip(*keys, strict=True)
            events.append((start, end + 1))
            concerned.append(matches(frames, event.frame) & matches(series, event.series))
    choices, list_of = np.zeros((1, 0), bool), np.zeros(len(keys), np.int64)
    if events:
        choices, list_of = np.unique(np.transpose(concerned), axis=0, return_inverse=True)
    closures = np.array(events, np.int64).reshape(-1, 2)
    lists = [_edges(spans, closures[chosen]) for chosen in choices]
    first_day, last_day = first // DAY - 1, last // DAY + 1
    return Opening(
        np.concatenate(lists),
        offsets_of(np.array([len(edges) for edges in lists])),
        list_of.ravel(),
        *_clock_changes(first_day, last_day, clock),
        first_day,
        holidays_known(first_day, last_day, schedule.calendar),
    )


def _edges(spans: Spans, closures: Ints) -> Ints:
    """The times at which being in a span and in no closure begins or ends."""
    times = np.unique(np.concatenate([spans.starts, spans.stops, closures.ravel()]))
    begun, ended = (np.sort(ends).searchsorted(times, "right") for ends in closures.T)
    return times[np.diff(spans.contain(times) & (begun == ended), prepend=False)]


def _clock_changes(first_day: int, last_day: int, clock: Clock) -> tuple[Ints, Ints]:
    """The days with a change are found first, and then its quarter of an hour."""
    days = np.arange(first_day, last_day + 1) * DAY
    changing = days[:-1][np.diff(clock.local(days) - days) != 0]
    quarters = changing[:, None] + np.arange(0, DAY + 1, 15 * MINUTE)
    times = np.append(days[0], quarters)
    shift = clock.local(times) - times
    is_new = np.append(True, np.diff(shift) != 0)
    return times[is_new], shift[is_new]


@step
def wall_time(opening: Opening, time: int) -> int:
    return time + opening.shift[_after(opening.shift_from, 1, len(opening.shift), time) - 1]


@step
def next_edge(opening: Opening, series: int, time: int, stop: int) -> tuple[bool, int]:
    """Whether the series is open at `time`, and when that changes, or else `stop`."""
    first, end = opening.lists[opening.list_of[series]], opening.lists[opening.list_of[series] + 1]
    edge = _after(opening.edges, first, end, time)
    return (edge - first) % 2 == 1, min(opening.edges[edge], stop) if edge < end else stop


@step
def _after(times: Ints, low: int, high: int, time: int) -> int:
    """The first place in `low:high` with a later time."""
    while low < high:
        middle = (low + high) // 2
        if times[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low
