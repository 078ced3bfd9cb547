"""The times of a log's later rows, which cannot be told without the rows before them."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Ints
from engine.core.time.clock import DAY, HOUR, MINUTE, Clock
from engine.ingest.cells.times import Times

_DISORDER = 5 * MINUTE  # by which a row may be older than one before it


def is_in_order(time: Ints) -> bool:
    """Roughly: it is not sorted by a key, or newest first."""
    return bool((time >= np.maximum.accumulate(time) - HOUR).all())


def past_midnight(times: Times, after: int) -> Times:
    """Times of day, moved to the day that the earlier rows have reached."""
    if not times.day or times.form != "clock" or not len(times.written):
        return times
    days = max(round((after - int(times.written[0])) / DAY), 0)
    return replace(times, written=times.written + days * DAY)


def in_second_pass(time: Ints, after: int, clock: Clock) -> Ints:
    """Where clocks went back, rows that follow an hour's end belong to its repeat."""
    rows = np.flatnonzero((time < after - _DISORDER) & (time > after - 2 * HOUR))
    time = time.copy()
    time[rows] += HOUR * (clock.local(time[rows]) == clock.local(time[rows] + HOUR))
    return time
