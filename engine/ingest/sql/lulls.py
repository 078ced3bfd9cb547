"""Where a busy frame's transactions broke off. They may be late, so updates read from there."""

import numpy as np
import pandas as pd

from engine.core.time.clock import HOUR, SECOND
from engine.ingest.points import Points

_LONGEST_WAIT = HOUR
_SLOTS = 10  # in an overlap
_FINEST = 10 * SECOND
_BUSY = 3  # transactions in a slot, at which an empty stretch is no chance


class Lulls:
    """A lull is a third of an overlap without transactions, after half of one that was busy.

    Both fit into one overlap, and the next reading starts before both, so it finds the lull again.
    """

    def __init__(self, width: int, overlap: int) -> None:
        self._slot = max(overlap // _SLOTS // width, _FINEST // width, 1) * width
        slots = overlap // self._slot
        self._lead, self._empty = slots // 2, max(slots // 3, 1)
        self._reach = _LONGEST_WAIT // self._slot + self._lead
        self._counts: list[pd.DataFrame] = []

    def note(self, points: Points, latest: int) -> None:
        """Count the transactions that lie within reach of the latest so far."""
        slot, last = points.time // self._slot, latest // self._slot
        near = (slot >= last - self._reach) & (slot <= last)
        rows = pd.DataFrame({"frame": points.frame[near], "slot": slot[near]})
        counts = rows.value_counts().reset_index()
        counts["frame"] = np.array(points.frames, dtype=object)[counts["frame"].to_numpy()]
        self._counts = [old for old in self._counts if old["slot"].max() >= last - self._reach]
        self._counts.append(counts)

    def earliest(self, latest: int) -> int | None:
        """The start of the busy stretch before the earliest lull that is still waited for."""
        if not self._lead:  # the overlap is too short to tell a lull
            return None
        first = latest // self._slot - self._reach
        rows = pd.concat(self._counts)
        rows = rows[rows["slot"] >= first]
        frame, names = pd.factorize(rows["frame"])
        counts = np.zeros((len(names), self._reach + 1), np.int32)
        np.add.at(counts, (frame, rows["slot"].to_numpy() - first), rows["count"].to_numpy())
        for start in range(self._reach + 2 - self._lead - self._empty):
            before, after = np.split(counts[:, start:], [self._lead], axis=1)
            was_busy = before.all(axis=1) & (before.mean(axis=1) >= _BUSY)
            if (was_busy & ~after[:, : self._empty].any(axis=1)).any():
                return (first + start) * self._slot
        return None
