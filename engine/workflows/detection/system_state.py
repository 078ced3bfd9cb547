"""The table in which the system layer's checkpoints are saved: one row, of raw bytes."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.detect.memory import Memory
from engine.detect.system.checkpoints import Checkpoint
from engine.detect.system.columns import Panel
from engine.detect.system.watcher import SystemMemory, Watcher
from engine.store.files.parts import Content, Partition
from engine.store.files.state import read_state, write_state

_FIGURES = ("rows", "next_time", "ended")


@dataclass(frozen=True)
class SavedSystem:
    """The checkpoints of an observable, if they are whole and were saved with this stamp."""

    home: Partition
    stamp: str
    watcher: Watcher

    def recent(self) -> tuple[Checkpoint, Panel] | None:
        """With the rows since."""
        if (table := self._read("recent/", "since/")) is None:
            return None
        time, value = (_array(table, f"since/{name}") for name in Panel._fields)
        rows = Panel(time.view(np.int64), value.view(float).reshape(-1, len(self.watcher.columns)))
        return self._checkpoint(table, "recent"), rows

    def older(self) -> Checkpoint:
        table = self._read("older/")
        return (
            Checkpoint(self.watcher.cold()) if table is None else self._checkpoint(table, "older")
        )

    def save(self, older: Checkpoint, recent: Checkpoint, since: Panel, token: str) -> Partition:
        arrays = {f"since/{name}": array for name, array in since._asdict().items()}
        for age, checkpoint in (("older", older), ("recent", recent)):
            arrays[f"{age}/figures"] = np.array([getattr(checkpoint, name) for name in _FIGURES])
            for kind, memory in vars(checkpoint.memory).items():
                arrays |= {f"{age}/{kind}/{name}": part for name, part in memory.raw.items()}
        columns = {name: pa.array([a.tobytes()], pa.large_binary()) for name, a in arrays.items()}
        return write_state(self.home, pa.table(columns), self.stamp, token, Content.SYSTEM_STATE)

    def _read(self, *prefixes: str) -> pa.Table | None:
        return read_state(self.home, self.stamp, *prefixes, content=Content.SYSTEM_STATE)

    def _checkpoint(self, table: pa.Table, age: str) -> Checkpoint:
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
        return Checkpoint(SystemMemory(**memories), *figures)


def _array(table: pa.Table, name: str) -> np.ndarray:
    """Arrow's own buffer, which is not to be written to."""
    return np.frombuffer(table[name][0].as_buffer(), np.uint8)
