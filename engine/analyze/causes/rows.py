"""Numbers the times around a span as rows that all frames share."""

import numpy as np

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch

USUAL_ROWS = 30
_MOST_CELLS = 3_000_000  # frames times earlier rows


def row_numbers(batch: SeriesBatch, first: int, time: Ints) -> Ints:
    """The row of `batch` at each time: from 0 in a span that begins at `first`, negative before.

    Frames that report at moments of their own are lined up at the pace of the busiest one.
    """
    distinct, step = np.unique(batch.time), 1
    if 1 < batch.lengths.max(initial=0) < len(distinct) / 2:
        busiest = batch.take(np.array([batch.lengths.argmax()]))
        step = int(np.median(np.diff(busiest.time)))
    # Dividing first keeps the difference of two distant times within 64 bits.
    slots = np.unique((distinct - first % step) // step)
    own = np.searchsorted(slots, (time - first % step) // step)
    return own - np.searchsorted(slots, first // step)


def earlier_rows_wanted(span_rows: int, frames: int) -> int:
    """As many as the span has, so that a day is held against a day and not against its close."""
    return max(USUAL_ROWS, min(span_rows, _MOST_CELLS // max(frames, 1)))
