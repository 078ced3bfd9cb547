"""Splits a total's move among the frames below it."""

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.core.results.incidents import Alert, Contribution

_BASELINE_ROWS = 20
_LEAST_OF_LARGEST = 0.1  # a smaller share than this, beside the largest, is noise
_MOST = 10


def baseline_rows(total: Alert, times: Ints) -> slice:
    """The rows of the total's series that its move is measured against."""
    row = int(np.searchsorted(times, min(total.since, total.time)))
    return slice(max(row - _BASELINE_ROWS, 0), row)


def contributions(total: Alert, baseline: Floats, frames: pd.DataFrame) -> tuple[Contribution, ...]:
    """The frames' shares of a total's move, the largest first.

    `frames` has each one's sum and count in the baseline, and its value.

    A frame is expected at its mean in the baseline, scaled as the total's own expectation is:
    what the calendar explains is then nobody's share.
    """
    if not len(baseline) or frames.empty:
        return ()
    level = baseline.mean()
    if np.isclose(frames["before"].sum(), baseline.sum(), rtol=0.05, atol=0):
        # In a sum, a missing row counts as nothing.
        value, expected = frames["value"].fillna(0), frames["before"] / len(baseline)
    else:
        value, expected = frames["value"], frames["before"] / frames["points_before"]
    if level > 0 and total.expected > 0:
        expected = expected * (total.expected / level)
    moves = value - expected
    if not moves.sum() * (total.value - total.expected) > 0:
        return ()
    shares = (moves / moves.sum()).nlargest(_MOST)
    return tuple(
        Contribution(frames["frame"][row], float(value[row]), float(expected[row]), share)
        for row, share in shares[shares >= _LEAST_OF_LARGEST * shares.max()].items()
    )
