"""What detection carries from row to row, so that a new row costs only a row's work."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Ints

Bytes = NDArray[np.uint8]
Records = NDArray[Any]


class Memory:
    """Named parts, each with one record for every series of a batch, in the batch's order.

    A record is all zeros until it is first written, and zeros must mean "nothing seen".
    """

    def __init__(self, series: int, raw: Mapping[str, Bytes] | None = None) -> None:
        self._series = series
        self.raw = dict(raw or {})  # each part's bytes, in a row for each series

    def __len__(self) -> int:
        return self._series

    def part(self, name: str, dtype: np.dtype[Any]) -> Records:
        """The records under this name, for a kernel to change in place."""
        return self._bytes(name, dtype.itemsize).reshape(-1).view(dtype)

    def copy(self) -> "Memory":
        return Memory(len(self), {name: part.copy() for name, part in self.raw.items()})

    def take(self, which: Ints | Bools | slice) -> "Memory":
        """A copy for these series."""
        chosen = np.arange(len(self))[which]
        return Memory(len(chosen), {name: part[chosen] for name, part in self.raw.copy().items()})

    def put(self, which: Ints | Bools | slice, other: "Memory") -> None:
        """Replace the records of these series."""
        for name in self.raw.copy().keys() - other.raw.keys():
            self.raw[name][which] = 0
        for name, part in other.raw.items():
            self._bytes(name, part.shape[1])[which] = part

    @classmethod
    def concat(cls, memories: Sequence["Memory"]) -> "Memory":
        joined, start = cls(sum(map(len, memories))), 0
        for memory in memories:
            joined.put(slice(start, start + len(memory)), memory)
            start += len(memory)
        return joined

    def _bytes(self, name: str, size: int) -> Bytes:
        if name not in self.raw:
            # Threads may put their own series at once, and must end up with the same array.
            self.raw.setdefault(name, np.zeros((len(self), size), np.uint8))
        if self.raw[name].shape[1] != size:
            raise ValueError(f"The memory's part {name!r} has records of another size.")
        return self.raw[name]
