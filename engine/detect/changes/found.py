"""What the mean-change and trend detectors find."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.kernel import step
from engine.detect.tail import Continued

MAX_STRENGTH = 1e6
UNTIL = 2  # its column in a kernel's table


@dataclass(frozen=True)
class Changes:
    """One entry per shift or trend."""

    row: Ints  # the point of the batch at which it could first be known
    rows_back: Ints  # from there to `since`, which may lie before the batch
    since: Ints  # a time
    until: Ints  # a time
    direction: NDArray[np.int8]
    expected: Floats  # the level before
    level: Floats  # the level at `row`
    strength: Floats  # the move, in deviations of the noise

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Bools | Ints) -> "Changes":
        return Changes(*(column[which] for column in vars(self).values()))

    @classmethod
    def from_table(cls, table: Floats, batch: Continued) -> "Changes":
        """From a kernel's rows of: the points row, since and until; expected, level and noise."""
        row, since, until = np.ascontiguousarray(table.T[:3], np.int64)
        expected, level, noise = np.ascontiguousarray(table.T[3:])
        move = np.abs(level - expected)
        return cls(
            batch.among_new(row),
            row - since,
            batch.time[since],
            batch.time[until],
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
