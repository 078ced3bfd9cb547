"""The table in which the system layer's checkpoints are saved: one row, of raw bytes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from engine.detect.memory import Memory
from engine.detect.system.checkpoints import Checkpoint
from engine.detect.system.columns import Panel
from engine.detect.system.watcher import SystemMemory, Watcher
from engine.store.files.index import KEY
from engine.store.files.parts import Content, Partition
from engine.store.files.state import read_state, write_state
from engine.workflows.detection.system_columns import ColumnChange

_FIGURES = ("rows", "next_time", "ended")
_EARLIER = ("older", "oldest")  # the older one may have been laid only a moment ago


@dataclass(frozen=True)
class SavedSystem:
    """The checkpoints of an observable, if they are whole and were saved with this stamp."""

    home: Partition
    stamp: str
    watcher: Watcher

    def recent(self) -> tuple[Checkpoint, Panel] | None:
        """With the rows since."""
        table = self._read("recent/", "since/")
        if table is None or (checkpoint := self._checkpoint(table, "recent")) is None:
            return None
        assert self._change
        time, value = (_array(table, f"since/{name}") for name in Panel._fields)
        rows = Panel(time.view(np.int64), value.view(float).reshape(-1, len(self._change.keys)))
        return checkpoint, self._change.panel(rows)

    def earlier(self) -> list[Checkpoint]:
        """The other checkpoints, latest first."""
        tables = {age: self._read(f"{age}/", "since/time") for age in _EARLIER}
        return [
            checkpoint
            for age, table in tables.items()
            if table is not None and (checkpoint := self._checkpoint(table, age))
        ]

    @property
    def has_other_columns(self) -> bool:
        return not (self._change and self._change.is_none)

    def save(
        self, earlier: Sequence[Checkpoint], recent: Checkpoint, since: Panel, token: str
    ) -> Partition:
        """Of the `earlier` ones, latest first, two are kept."""
        own = self.watcher.columns
        arrays = {f"since/{name}": array for name, array in since._asdict().items()}
        arrays["columns/codes"] = own.codes[:, own.frame].astype(np.int64)
        for age, checkpoint in [("recent", recent), *zip(_EARLIER, earlier, strict=False)]:
            arrays[f"{age}/figures"] = np.array([getattr(checkpoint, name) for name in _FIGURES])
            for kind, memory in vars(checkpoint.memory).items():
                arrays |= {f"{age}/{kind}/{name}": part for name, part in memory.raw.items()}
        columns = {name: pa.array([a.tobytes()], pa.large_binary()) for name, a in arrays.items()}
        for name in KEY:
            columns[f"columns/{name}"] = pa.ListArray.from_arrays(
                [0, len(own)], own.keys[name].combine_chunks()
            )
        return write_state(self.home, pa.table(columns), self.stamp, token, Content.SYSTEM_STATE)

    @cached_property
    def _change(self) -> ColumnChange | None:
        if (table := self._read("columns/")) is None:
            return None
        keys = pa.table({name: table[f"columns/{name}"][0].values for name in KEY})
        codes = _array(table, "columns/codes").view(np.int64).reshape(-1, len(keys))
        return ColumnChange(keys, codes, self.watcher.columns)

    def _read(self, *prefixes: str) -> pa.Table | None:
        return read_state(self.home, self.stamp, *prefixes, content=Content.SYSTEM_STATE)

    def _checkpoint(self, table: pa.Table, age: str) -> Checkpoint | None:
        if self._change is None or f"{age}/figures" not in table.column_names:
            return None
        if not (self._change.is_none or self._change.can_be_followed):
            return None
        memories = {}
        for kind, cold in vars(self.watcher.cold()).items():
            prefix = f"{age}/{kind}/"
            raw = {
                name.removeprefix(prefix): _array(table, name).reshape(len(cold), -1)
                for name in table.column_names
                if name.startswith(prefix)
            }
            memories[kind] = Memory(len(cold), raw)
        figures = _array(table, f"{age}/figures").view(np.int64).tolist()
        return self._change.checkpoint(Checkpoint(SystemMemory(**memories), *figures))


def _array(table: pa.Table, name: str) -> np.ndarray:
    """Arrow's own buffer, which is not to be written to."""
    return np.frombuffer(table[name][0].as_buffer(), np.uint8)
