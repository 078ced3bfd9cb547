"""Memories along one long series, so that a chart of any stretch need not judge all before it."""

import threading
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.core.batch import SeriesBatch
from engine.detect.memory import Memory

SPACING = 16_384  # rows


class _Milestone(NamedTuple):
    checksum: int  # of the rows since the one before
    memory: Memory


class Milestones:
    """For one series under one set of settings. They outlast new and corrected rows after them."""

    def __init__(self) -> None:
        self._passed: list[_Milestone] = []
        self._series: SeriesBatch | None = None
        self._checked = 0  # how many are known to fit that series
        self._lock = threading.Lock()

    def before(
        self, series: SeriesBatch, row: int, advance: Callable[[SeriesBatch, Memory], object]
    ) -> tuple[int, Memory]:
        """The last milestone at or before this row, and a copy of the memory there."""
        wanted = row // SPACING
        with self._lock:
            if series is not self._series:
                self._series, self._checked = series, 0
            for number in range(self._checked, wanted):
                rows = series.rows(np.array([number * SPACING]), np.array([(number + 1) * SPACING]))
                checksum = zlib.crc32(rows.value.data, zlib.crc32(rows.time.data))
                if number == len(self._passed) or self._passed[number].checksum != checksum:
                    memory = self._memory_at(number)
                    advance(rows, memory)
                    self._passed[number:] = [_Milestone(checksum, memory)]
                self._checked = number + 1
            return wanted * SPACING, self._memory_at(wanted)

    def _memory_at(self, number: int) -> Memory:
        return self._passed[number - 1].memory.copy() if number else Memory(1)
