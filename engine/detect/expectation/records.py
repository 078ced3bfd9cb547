"""The largest rises and falls so far, of one row and of each mean, in the series' own unit.

A limit that suits the tail of a bursty series lies far above anything that it has done. So a miss
that beats all earlier ones needs only to be large, and beyond chance.
"""

import numpy as np

from engine.detect.expectation.calibration import FALL, RISE, STRETCH
from engine.detect.expectation.level import EARLIER_MOVES, SCALES, rows_of
from engine.detect.expectation.nature import State
from engine.detect.fitted import Fitted
from engine.detect.kernel import step

SPANS = SCALES + 1  # one row, and each mean
MOST_SURPRISE = 1.4  # a record by itself is an alert, but not one that is sent
_MARGIN = 1.03

FIELDS = [
    ("raw_misses", np.float64, (SPANS,)),
    ("raw_usual", np.float64, (SPANS,)),
    ("records", np.float64, (2, SPANS)),  # by side
    ("rivals", np.float64, (2, 2, SPANS)),  # by side: of the last stretch, and of the one under way
    ("record_rows", np.int64),
]


@step
def move_misses(state: State, miss: float) -> None:
    state.raw_misses[0] = miss
    for scale in range(SCALES):
        state.raw_misses[scale + 1] += (miss - state.raw_misses[scale + 1]) / rows_of(scale)


@step
def _side(state: State, span: int) -> int:
    return FALL if state.raw_misses[span] < 0 else RISE


@step
def is_record(state: State, span: int, move: float) -> bool:
    """Whether the latest miss is one, on the side to which the series has moved."""
    miss = state.raw_misses[span]
    return abs(miss) > state.records[_side(state, span), span] and miss * move > 0


@step
def record_limit(state: State, side: int, span: int, scatter: float, fitted: Fitted) -> float:
    """A young series sets records by chance, so the margin starts wide."""
    size = fitted.mean_record_size if span else fitted.record_size
    caution = fitted.mean_record_caution if span else fitted.record_caution
    limit = max(_MARGIN * state.records[side, span], size * scatter * state.raw_usual[span])
    return limit * (1 + (caution / (state.record_rows + 1)) ** 3)


@step
def as_record(state: State, span: int, scatter: float, fitted: Fitted) -> float:
    """The latest miss, as a multiple of what a record needs."""
    limit = record_limit(state, _side(state, span), span, scatter, fitted)
    return abs(state.raw_misses[span]) / limit


@step
def note_records(state: State, is_calm: bool) -> None:
    """A miss stands as the record only after a stretch, or a rising mean would chase itself."""
    state.record_rows += 1
    rate = 1 / min(state.learnt + 1, EARLIER_MOVES) if is_calm else 0.0
    for span in range(SPANS):
        size, side = abs(state.raw_misses[span]), _side(state, span)
        state.raw_usual[span] += (size - state.raw_usual[span]) * rate
        state.rivals[side, 1, span] = max(state.rivals[side, 1, span], size)
    if is_calm and state.record_rows % STRETCH == 0:
        for side in (RISE, FALL):
            for span in range(SPANS):
                rivals = state.rivals[side, :, span]
                state.records[side, span] = max(state.records[side, span], rivals[0])
                rivals[0], rivals[1] = rivals[1], 0.0
