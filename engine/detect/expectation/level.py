"""A series' level at several time scales, and its usual miss.

Each scale has a mean of the latest rows, and a reference that is sixteen times as slow. One row is
expected at whichever has predicted best so far: one of those means, or else the row before.
"""

import numpy as np

from engine.detect.expectation.nature import State, rows_a_day
from engine.detect.kernel import step

SCALES = 3
SLOWER = 16
RECENT_MOVES, EARLIER_MOVES = 100, 2000  # the usual miss is the mean of a short and a long mean
ENOUGH_MOVES = 8
_LARGEST_MISS = 10.0  # in usual misses; more than this does not count towards them
_PREDICTIONS = 500
_CLEARLY_BETTER = 0.95
# The row before misses a random walk by 0.66 of what the fastest mean does, and by 0.18 of what
# the slowest does. Bursts that come and go pass the first test, but not the second.
_WANDERING = 0.72, 0.3

FIELDS = [
    ("before", np.float64),
    ("means", np.float64, (SCALES,)),
    ("references", np.float64, (SCALES,)),
    ("long_run", np.float64),  # what the rhythms are learnt against
    ("level_rows", np.int64),
    ("errors", np.float64, (SCALES + 1,)),  # of the row before, and of each mean
    ("predictor", np.int64),
    ("recent_miss", np.float64),
    ("earlier_miss", np.float64),
    ("moves", np.int64),
    ("last_miss", np.float64),
]


@step
def rows_of(scale: int) -> float:
    """4, 16 and 64."""
    return float(4 << 2 * scale)


@step
def start_level(state: State, level: float) -> None:
    state.before = level
    for scale in range(SCALES):
        state.means[scale] = state.references[scale] = level


@step
def usual_miss(state: State) -> float:
    return (state.recent_miss + state.earlier_miss) / 2


@step
def wanders(state: State) -> bool:
    fast, slow = _WANDERING[0] * state.errors[1], _WANDERING[1] * state.errors[SCALES]
    return state.errors[0] < min(fast, slow)


@step
def predicted(state: State) -> float:
    return state.means[state.predictor - 1] if state.predictor else state.before


@step
def usual_level(state: State) -> float:
    """The level of the last few hundred calm rows."""
    return state.references[1]


@step
def trimmed(state: State, miss: float, most: float) -> float:
    """A lone spike is kept out of the means, but a miss that has come twice counts in full."""
    most = max(most, state.last_miss if miss > 0 else -state.last_miss)
    state.last_miss = miss
    return min(max(miss, -most), most)


@step
def move_means(state: State, value: float) -> None:
    state.level_rows += 1
    for scale in range(SCALES):
        state.means[scale] += (value - state.means[scale]) / min(state.level_rows, rows_of(scale))


@step
def move_references(state: State, value: float) -> None:
    for scale in range(SCALES):
        rows = min(state.level_rows, SLOWER * rows_of(scale))
        state.references[scale] += (value - state.references[scale]) / rows
    if state.seasonal:
        rows = min(state.level_rows, max(2 * rows_a_day(state), 30.0))
        state.long_run += (value - state.long_run) / rows


@step
def _largest_miss(state: State) -> float:
    return _LARGEST_MISS * usual_miss(state) if state.moves >= ENOUGH_MOVES else np.inf


@step
def score_predictors(state: State, value: float, is_price: bool) -> None:
    """Against the means as they were before this row."""
    most, rate = _largest_miss(state), 1 / min(state.learnt + 1, _PREDICTIONS)
    for k in range(SCALES + 1):
        prediction = state.calm_means[k - 1] if k else state.before
        state.errors[k] += (min(abs(value - prediction), most) - state.errors[k]) * rate
    best = SCALES
    for k in range(SCALES - 1, -1, -1):
        if state.errors[k] < _CLEARLY_BETTER * state.errors[best]:
            best = k
    state.predictor = 0 if is_price else best


@step
def note_miss(state: State, size: float) -> None:
    """Only of rows that moved, or a series that seldom moves would seem to have no noise."""
    size = min(size, _largest_miss(state))
    state.moves += 1
    state.recent_miss += (size - state.recent_miss) / min(state.moves, RECENT_MOVES)
    state.earlier_miss += (size - state.earlier_miss) / min(state.moves, EARLIER_MOVES)
