"""The largest misses so far, of one row and of each mean, in the series' own unit.

A limit that suits the tail of a bursty series lies far above anything that it has done. So a miss
that beats all earlier ones needs only to be beyond chance.
"""

import numpy as np

from engine.detect.expectation.calibration import STRETCH
from engine.detect.expectation.level import EARLIER_MOVES, SCALES, rows_of
from engine.detect.expectation.nature import State
from engine.detect.fitted import Fitted
from engine.detect.kernel import step

SPANS = SCALES + 1  # one row, and each mean
MOST_SURPRISE = 1.4  # a record by itself is an alert, but not one that is sent
_MARGIN = 1.03
_LONE = 4.0  # usual misses; a mean takes in no more of a lone spike

FIELDS = [
    ("raw_misses", np.float64, (SPANS,)),
    ("raw_usual", np.float64, (SPANS,)),
    ("records", np.float64, (3, 2*SPANS)),  # standing; of the last stretch; of the one under way
    ("record_rows", np.int64),("x_sided",np.float64),
]


@step
def move_misses(state: State, miss: float, fitted: Fitted) -> None:
    most = max(state.raw_misses[0] * np.sign(miss), 0.0) + fitted.x_lone * state.raw_usual[0]
    state.raw_misses[0], kept = miss, min(max(miss, -most), most)
    for scale in range(SCALES):
        state.raw_misses[scale + 1] += (kept - state.raw_misses[scale + 1]) / rows_of(scale)


@step
def _place(state: State, span: int) -> int:
    return span + SPANS * (state.raw_misses[span] < 0 and state.x_sided > (span == 0))


@step
def is_record(state: State, span: int) -> bool:
    return abs(state.raw_misses[span]) > state.records[0, _place(state, span)]


@step
def record_limit(state: State, span: int, scatter: float, fitted: Fitted) -> float:
    """A young series sets records by chance, so the margin starts wide."""
    size = fitted.mean_record_size if span else fitted.record_size
    caution = fitted.mean_record_caution if span else fitted.record_caution
    limit = max(_MARGIN * state.records[0, _place(state, span)], size * scatter * state.raw_usual[span])
    return limit * (1 + (caution / (state.record_rows + 1)) ** 2)


@step
def note_records(state: State, is_calm: bool) -> None:
    """A miss stands as the record only after a stretch, or a rising mean would chase itself."""
    state.record_rows += 1
    rate = 1 / min(state.learnt + 1, EARLIER_MOVES) if is_calm else 0.0
    for span in range(SPANS):
        size = abs(state.raw_misses[span])
        state.raw_usual[span] += (size - state.raw_usual[span]) * rate
        place = _place(state, span)
        state.records[2, place] = max(state.records[2, place], size)
    if state.record_rows % STRETCH == 0 and is_calm:
        for span in range(2 * SPANS):
            state.records[0, span] = max(state.records[0, span], state.records[1, span])
            state.records[1, span], state.records[2, span] = state.records[2, span], 0.0
