"""Tells stray stamps: a few times, such as 1970-01-01, that lie far from all the others.

Times with no gap longer than the *reach* between them form a group. A group of n times is stray
if it lies more than n reaches from every large group. So the nearer it is, the fewer rows prove it
real, and a feed that comes back after a pause soon does. Today's date plays no part.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.time.clock import DAY

FEW = 10  # a group with more times than this is large
MAJORITY = 5  # the other times outnumber the stray ones at least so many times over
_LEAST_REACH = 400  # days: yearly rows are one group
_REACH_IN_STEPS = 100
_LONGEST_HISTORY = 3650  # days: up to this, a pause no longer than the data itself is never far


@dataclass(frozen=True)
class Extent:
    """The times that an observable has accepted so far."""

    first: int
    last: int
    times: int

    def __or__(self, other: "Extent | None") -> "Extent":
        if other is None:
            return self
        first, last = min(self.first, other.first), max(self.last, other.last)
        return Extent(first, last, self.times + other.times)


def stray_times(time: Ints, known: Extent | None = None) -> Ints:
    """The distinct stray ones among these times, which may repeat and come in any order."""
    if not _has_long_gap(time, known):
        return time[:0]
    distinct = np.unique(time)
    return distinct[_are_stray(distinct, known)]


def _has_long_gap(time: Ints, known: Extent | None) -> bool:
    """Nearly all data has none, and is spared the sorting."""
    if not len(time):
        return False
    ends = [time.min(), time.max(), *([known.first, known.last] if known else [])]
    days = np.array(ends) // DAY
    if np.ptp(days) < _LEAST_REACH:
        return False
    used = np.zeros(np.ptp(days) + 1, dtype=bool)
    used[time // DAY - days.min()] = True
    if known:
        used[days[2] - days.min() : days[3] - days.min() + 1] = True
    return bool(np.diff(np.flatnonzero(used)).max() >= _LEAST_REACH)


def _are_stray(distinct: Ints, known: Extent | None) -> Bools:
    days = distinct / DAY  # differences in nanoseconds could overflow
    first, last = (known.first / DAY, known.last / DAY) if known else (np.nan, np.nan)
    if known and known.times >= len(days):
        step = (last - first) / max(known.times - 1, 1)
    else:
        step = float(np.median(np.diff(days)))
    reach = max(_LEAST_REACH, _REACH_IN_STEPS * step)

    marks = np.union1d(days, [first, last]) if known else days
    is_known = (marks[:-1] >= first) & (marks[1:] <= last)
    breaks = np.flatnonzero((np.diff(marks) > reach) & ~is_known)
    starts, ends = marks[np.r_[0, breaks + 1]], marks[np.r_[breaks, -1]]
    group = np.searchsorted(ends, days)
    sizes = np.bincount(group, minlength=len(ends))
    large = sizes > FEW
    if known:
        own = np.searchsorted(ends, first)
        sizes[own], large[own] = sizes[own] + known.times, True
    main = sizes.argmax()
    large[main] = True

    reach = max(reach, min(ends[main] - starts[main], _LONGEST_HISTORY))
    before = np.maximum.accumulate(np.where(large, ends, -np.inf))
    after = np.minimum.accumulate(np.where(large, starts, np.inf)[::-1])[::-1]
    stray = ~large & (np.minimum(starts - before, after - ends) > sizes * reach)
    return stray[group] & (MAJORITY * sizes[stray].sum() <= sizes[~stray].sum())
