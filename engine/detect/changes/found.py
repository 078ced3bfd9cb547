"""What the mean-change and trend detectors find."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Floats, Ints
from engine.detect.kernel import step

MAX_STRENGTH = 1e6
UNTIL = 2  # its column in a kernel's table


@dataclass(frozen=True)
class Changes:
    """One entry per shift or trend. `row`, `since` and `until` index the points of the batch."""

    row: Ints  # where it could first be known
    since: Ints
    until: Ints
    direction: NDArray[np.int8]
    expected: Floats  # the level before
    level: Floats  # the level at `row`
    strength: Floats  # the move, in deviations of the noise

    def __len__(self) -> int:
        return len(self.row)

    @classmethod
    def from_table(cls, table: Floats) -> "Changes":
        """From a kernel's rows of: row, since, until, expected, level, noise."""
        row, since, until, expected, level, noise = np.ascontiguousarray(table.T)
        move = np.abs(level - expected)
        return cls(
            row.astype(np.int64),
            since.astype(np.int64),
            until.astype(np.int64),
            np.sign(level - expected).astype(np.int8),
            expected,
            level,
            move / np.maximum(noise, move / MAX_STRENGTH),
        )


@step
def percentage_base(level: float, noise: float) -> float:
    """What a relative change is a share of. Near zero that is the spread, not the level."""
    # The margin keeps a change of exactly the least size from depending on rounding.
    return max(abs(level), 5 * noise) * (1 + 1e-9)


@step
def record(
    entry: Floats, row: int, since: int, expected: float, level: float, noise: float
) -> None:
    entry[0], entry[1], entry[UNTIL] = row, since, row
    entry[3], entry[4], entry[5] = expected, level, noise
