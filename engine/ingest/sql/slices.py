"""Spreads the reading again of a large overlap over many updates.

Each reads the newest minutes and one slice of the rest. A pass through the slices starts where the
overlap did when the pass before began, so no correction within the overlap is passed over.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.time.clock import HOUR, MINUTE
from engine.ingest.points import Points

LARGE = 50_000  # rows; an overlap with fewer is read whole each time
_SLICES = 60
_NEWEST = 10 * MINUTE
_LONGEST_WAIT = HOUR  # for the rows of a frame that has fallen silent
_STEADY = 4  # stamps in a row: those that a frame had, and then those that it has missed

Span = tuple[int | None, int | None]


@dataclass(frozen=True)
class Slices:
    newest: int  # from here on, every update reads
    at: int  # where the next slice starts
    next_pass: int  # where the next pass will start
    width: int

    @classmethod
    def of(cls, first: int, latest: int) -> "Slices":
        """For an overlap that has just been read whole."""
        return cls(max(latest - _NEWEST, first), first, first, (latest - first) // _SLICES + 1)

    @property
    def earliest(self) -> int:
        """The first time that is still to be read again."""
        return min(self.at, self.next_pass)

    def spans(self) -> list[Span]:
        """What the next update reads, in order of time."""
        end = self.at + self.width
        return [(self.at, end - 1), (self.newest, None)] if end < self.newest else [(self.at, None)]

    def newest_of(self, points: Points) -> pd.DataFrame:
        """The frame and time of those points that every update reads."""
        own = points.time >= self.newest
        frames = np.array(points.frames, dtype=object)[points.frame[own]]
        return pd.DataFrame({"frame": frames, "time": points.time[own]})

    def after(self, first: int, latest: int | None, rows: list[pd.DataFrame]) -> "Slices":
        """Once `spans` were read. The overlap now starts at `first`; `newest_of` gave `rows`."""
        newest = self.newest
        if latest is not None:
            wait = _LONGEST_WAIT if _has_silent_frame(pd.concat(rows), latest) else _NEWEST
            newest = max(newest, latest - wait)
        if self.at + self.width < self.newest:
            return replace(self, newest=newest, at=self.at + self.width)
        return replace(self, newest=newest, at=self.next_pass, next_pass=first)


def _has_silent_frame(rows: pd.DataFrame, latest: int) -> bool:
    """Whether one has rows at the first few stamps, and none at the last few."""
    rows = rows[rows["time"] <= latest]
    stamps = np.sort(rows["time"].unique())
    if len(stamps) < 2 * _STEADY:
        return False
    early = rows[rows["time"] < stamps[_STEADY]].groupby("frame")["time"].nunique()
    late = rows.loc[rows["time"] >= stamps[-_STEADY], "frame"].unique()
    return not early.index[early == _STEADY].isin(late).all()
