"""Carries a watcher through a stream of rows, and lays checkpoints from which it can resume.

The recent checkpoint lags a little behind the newest row, so that correcting the newest rows costs
no more than adding one. The older one saves a late row from a start at the very beginning.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.core.selection import EARLIEST
from engine.detect.checkpoints import OLDER_LAG, RECENT_LAG
from engine.detect.system.columns import Panel
from engine.detect.system.watcher import SystemMemory, Watcher


@dataclass(frozen=True)
class Checkpoint:
    memory: SystemMemory
    rows: int = 0  # that the memory has seen
    next_time: int = EARLIEST  # from which later rows lie
    ended: int = 0  # departures that had ended by then

    def after(self, watcher: Watcher, panel: Panel) -> tuple["Checkpoint", pa.Table]:
        """Advance the memory, which the new checkpoint takes over. Also the ended departures."""
        ended = watcher.advance(panel, self.memory)
        next_time = (int(panel.time[-1]) // watcher.step + 1) * watcher.step
        rows = self.rows + len(panel.time)
        return Checkpoint(self.memory, rows, next_time, self.ended + len(ended)), ended

    def copy(self) -> "Checkpoint":
        return Checkpoint(self.memory.copy(), self.rows, self.next_time, self.ended)


@dataclass(frozen=True)
class Resumed:
    """What a pass from a checkpoint to the newest row leaves."""

    older: Checkpoint | None  # if it passed the place for one
    recent: Checkpoint
    since: Panel  # the rows after that
    newest: SystemMemory
    departures: list[pa.Table]  # those that ended, in order, and then the ongoing ones


def resume(watcher: Watcher, start: Checkpoint, panels: Iterable[Panel]) -> Resumed:
    at, older, tables = start.copy(), None, []
    held = Panel(np.empty(0, np.int64), np.empty((0, len(watcher.columns))))
    for panel in panels:
        held = Panel(np.append(held.time, panel.time), np.vstack([held.value, panel.value]))
        while (ready := len(held.time) - RECENT_LAG) > 0:
            ready = min(ready, 2 * OLDER_LAG - at.rows % (2 * OLDER_LAG))
            at, ended = at.after(watcher, held.rows(slice(ready)))
            held = held.rows(slice(ready, None))
            tables.append(ended)
            if at.rows % (2 * OLDER_LAG) == 0:
                older = at.copy()
    newest = at.memory.copy()
    tables += [watcher.advance(held, newest), watcher.ongoing(newest)]
    return Resumed(older, at, held, newest, tables)
