"""Every way to group the frames by some of their dimensions. Each group is a scope."""

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.core.dimensions import Dimensions

_MOST_GROUPINGS = 200  # all of them for up to seven dimensions


@dataclass(frozen=True)
class FrameGrouping:
    fixed: tuple[int, ...]  # the dimensions that its scopes fix
    scope: Ints  # of each frame
    scopes: int

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.scope, values, self.scopes).astype(np.float64, copy=False)


def groupings_of(dimensions: Dimensions) -> list[FrameGrouping]:
    """Those that fix fewer dimensions first. One that only repeats a simpler one is left out.

    Where there would be too many, the deeper ones are left out, but for the single frames.
    """
    count, frames = len(dimensions.names), len(dimensions.frames)
    known: dict[tuple[int, ...], FrameGrouping] = {
        (): FrameGrouping((), np.zeros(frames, dtype=np.int64), 1)
    }
    kept: list[FrameGrouping] = []
    for size in range(1, count + 1):
        if len(known) + comb(count, size) > _MOST_GROUPINGS:
            return [*kept, FrameGrouping(tuple(range(count)), np.arange(frames), frames)]
        for fixed in combinations(range(count), size):
            pairs = known[fixed[:-1]].scope * frames + dimensions.codes[fixed[-1]]
            scope, distinct = pd.factorize(pairs)
            known[fixed] = FrameGrouping(fixed, scope, len(distinct))
            if all(known[less].scopes < len(distinct) for less in combinations(fixed, size - 1)):
                kept.append(known[fixed])
    return kept
