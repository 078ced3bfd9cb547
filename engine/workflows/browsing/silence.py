"""Frames that used to report regularly and are missing from the newest data."""

import numpy as np
import pandas as pd

from engine.core.arrays import Ints, sorted_union
from engine.core.results.views import SilentFrame
from engine.core.selection import Selection
from engine.core.time.clock import DAY
from engine.core.vocabulary import SeriesKey
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import load_series, series_table

_LEAST_HISTORY = 20  # times
_REGULAR = 0.9  # of its observable's times, at which a frame had a row
_CHANCE = 0.01  # of missing so many in a row, at the frame's usual rate
_LATE_ROWS = 4  # intraday times by which a frame may trail the others
_LONG_AGO, _LONG_AGO_TIMES = 14 * DAY, 3  # beyond both, a frame has simply ended


@remembered()
def silent_frames(snapshot: Snapshot, selection: Selection) -> list[SilentFrame]:
    silent = []
    for observable, series in series_table(snapshot, selection).groupby("observable", sort=False):
        name = str(observable)
        clock, times = snapshot.clock(name), _times(snapshot, name)
        frames = series.groupby("frame").agg({"points": "max", "first": "min", "last": "max"})
        lasts = _overdue(frames, times, clock.daily)["last"].sort_values(kind="stable")
        silent += [SilentFrame(name, str(frame), int(last), clock) for frame, last in lasts.items()]
    return silent


def _times(snapshot: Snapshot, observable: str) -> Ints:
    """The times of the longest series, and of the longest one that reaches the newest row."""
    index = snapshot.stored[observable].index
    newest = index[index["last"] == index["last"].max()]
    longest = (rows.nlargest(1, "points").iloc[0] for rows in (index, newest))
    keys = (SeriesKey(observable, row["frame"], row["series"]) for row in longest)
    return sorted_union(*(load_series(snapshot, key).time for key in dict.fromkeys(keys)))


def _overdue(frames: pd.DataFrame, times: Ints, daily: bool) -> pd.DataFrame:
    """The frames that are overdue by the observable's own times, which leave out nights."""
    first, last, points = (frames[column].to_numpy() for column in ("first", "last", "points"))
    stop = times.searchsorted(last, "right")
    history, missed = stop - times.searchsorted(first), len(times) - stop
    absences = np.maximum(history - points, 0)
    # Whole days show its habits: it may always stop before the others do.
    days = (last - first) // DAY
    regular = (history >= _LEAST_HISTORY) & (points >= _REGULAR * history) & (days > 0)
    excused = 0 if daily else _LATE_ROWS + absences / np.maximum(days, 1)
    unlikely = ((absences + 0.1) / (history + 1)) ** missed < _CHANCE
    recent = (times[-1] - last <= _LONG_AGO) | (missed <= _LONG_AGO_TIMES)
    return frames.loc[regular & (missed > excused) & unlikely & recent]
