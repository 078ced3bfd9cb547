"""Keeps small tables of immutable files at hand. Opening a file costs far more than a few rows do,
and a watch reads again what it read or wrote a minute ago."""

import threading
from collections.abc import Hashable

import pyarrow as pa

_LARGEST, _BUDGET = 2**21, 2**25  # in bytes: one table, and all of them
_OVERHEAD = 8192  # of a table's schema and objects


class TableCache:
    def __init__(self) -> None:
        self._tables: dict[Hashable, pa.Table] = {}
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> pa.Table | None:
        return self._tables.get(key)

    def offer(self, key: Hashable, table: pa.Table) -> None:
        size = table.get_total_buffer_size() + _OVERHEAD
        if size <= _LARGEST:
            with self._lock:
                if self._bytes + size > _BUDGET:  # most of them will have been replaced by now
                    self._tables, self._bytes = {}, 0
                self._tables[key] = table
                self._bytes += size
