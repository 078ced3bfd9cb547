"""The NumPy arrays that pass between packages."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sorted_union(*times: Ints) -> Ints:
    """The union of sorted arrays. `np.union1d` hashes them, which is far slower."""
    merged = np.sort(np.concatenate([np.empty(0, dtype=np.int64), *times]), kind="stable")
    return np.concatenate([merged[:1], merged[1:][merged[1:] != merged[:-1]]])


def offsets_of(lengths: Ints | Bools) -> Ints:
    """Where each run of these lengths starts, and then where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
