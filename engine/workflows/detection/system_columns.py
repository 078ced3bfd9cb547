"""Carries the system layer's checkpoints over to other columns, when series have come or gone.

A series that has had no row yet leaves no trace in the memory, so a new one only needs room.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike

from engine.core.arrays import Ints
from engine.core.results.departures import FEWEST
from engine.core.results.findings import series_numbers
from engine.detect.memory import Memory, Records
from engine.detect.system.checkpoints import Checkpoint
from engine.detect.system.columns import Columns, Panel
from engine.detect.system.locating import RECENT, SEEN
from engine.detect.system.parts import open_parts
from engine.detect.system.records import DEPARTURE
from engine.detect.system.scopes import SCOPE, Scopes
from engine.detect.system.shared import FRAME


@dataclass(frozen=True, eq=False)
class ColumnChange:
    """From the columns with which checkpoints were saved to the present ones."""

    keys: pa.Table  # of the old columns
    codes: Ints  # by dimension and old column
    columns: Columns

    @cached_property
    def is_none(self) -> bool:
        return self.keys.equals(self.columns.keys) and np.array_equal(self.codes, self._new_codes)

    @cached_property
    def can_be_followed(self) -> bool:
        """Only frames may come and go, and only under names that have a shared factor."""
        names, sizes = self._old_names
        if names != self.columns.names or len(self.codes) != len(self._new_codes):
            return False
        is_shared, stays = np.diff(self.columns.offsets) >= FEWEST, self._source >= 0
        return bool(
            np.array_equal(sizes >= FEWEST, is_shared)
            and np.array_equal(sizes[~is_shared], np.diff(self.columns.offsets)[~is_shared])
            and is_shared[self.columns.name[~stays]].all()
            and all(
                np.array_equal(pd.factorize(old)[0], pd.factorize(new)[0])
                for old, new in zip(
                    self.codes[:, self._source[stays]], self._new_codes[:, stays], strict=True
                )
            )
        )

    def panel(self, rows: Panel) -> Panel:
        if self.is_none:
            return rows
        return Panel(rows.time, _taken(rows.value.T, self._source, np.nan).T.copy())

    def checkpoint(self, old: Checkpoint) -> Checkpoint | None:
        """None if it cannot be carried over, though the change `can_be_followed`."""
        if self.is_none or not old.memory.arrays.raw:
            return old
        memory = old.memory.copy()
        raw = memory.arrays.raw
        by_column = raw["columns"].reshape(len(self.keys), -1)
        raw["columns"] = _taken(by_column, self._source).reshape(1, -1)
        for name in np.flatnonzero(np.diff(self.columns.offsets) >= FEWEST).tolist():
            if not self._carry_name(name, memory.arrays):
                return None
        return replace(old, memory=memory)

    def _carry_name(self, name: int, memory: Memory) -> bool:
        sizes, own = self._old_names[1], slice(*self.columns.offsets[name : name + 2])
        start, size = sizes[:name].sum(), sizes[name]
        source = np.where(self._source[own] < 0, -1, self._source[own] - start)
        codes = self._new_codes[:, own]
        scopes = _scope_sources(self.codes[:, start : start + size], codes, source)

        def popped(part: str, dtype: DTypeLike) -> Records:
            return memory.raw.pop(f"{name}/{part}").reshape(-1).view(dtype)

        cells = popped("cells", np.float32).reshape(RECENT, size, -1).swapaxes(0, 1)
        cells = _taken(cells, source)
        cells[source < 0, :, SEEN] = np.nan
        frames = _taken(popped("frames", FRAME), source)
        old_slots = popped("departures", DEPARTURE)
        slots = open_parts(self.columns, name, memory)
        for slot in sorted(np.flatnonzero(old_slots["side"]), key=old_slots["born"].__getitem__):
            now = np.flatnonzero(source == old_slots["column"][slot])
            if slot >= len(slots) or not len(now):
                return False
            slots[slot], slots["column"][slot] = old_slots[slot], now[0]
            fixed = codes[(slots["fixed"][slot] >> np.arange(len(codes))) & 1 == 1]
            frames["owner"][(source < 0) & (fixed == fixed[:, now]).all(axis=0)] = slot + 1
        states = _taken(popped("scopes", SCOPE), scopes)
        for part, array in (
            ("cells", cells.swapaxes(0, 1)),
            ("frames", frames),
            ("scopes", states),
        ):
            memory.raw[f"{name}/{part}"] = np.ascontiguousarray(array).view(np.uint8).reshape(1, -1)
        return True

    @cached_property
    def _source(self) -> Ints:
        """For each column, the old one, or -1."""
        return series_numbers(self.columns.keys, self.keys)

    @cached_property
    def _new_codes(self) -> Ints:
        return self.columns.codes[:, self.columns.frame]

    @cached_property
    def _old_names(self) -> tuple[list[str], Ints]:
        """With the number of columns that each had."""
        names, sizes = pc.value_counts(self.keys["series"]).flatten()
        return names.to_pylist(), sizes.to_numpy()


def _scope_sources(old_codes: Ints, codes: Ints, source: Ints) -> Ints:
    """For each scope, the old one that had the same of the old frames, or -1."""
    old, new, stays = Scopes.of(old_codes), Scopes.of(codes), source >= 0
    old_members = dict(zip(old.fixed.tolist(), old.member, strict=True))
    sources = np.full(new.total + 1, -1)
    for fixed, member in zip(new.fixed.tolist(), new.member, strict=True):
        scope, frame = member[stays], source[stays]
        before = old_members.get(fixed, np.full(old_codes.shape[1], old.total))[frame]
        was_alone = np.bincount(scope)[scope] == 1  # and so was scanned as a single frame
        sources[scope] = np.where(before < old.total, before, np.where(was_alone, frame, -1))
    return sources[:-1]


def _taken(array: Records, source: Ints, blank: float = 0) -> Records:
    taken = array[source]
    taken[source < 0] = blank
    return taken
