"""A stretch in which a series is away from normal. While it lasts, normal stays where it was.

It ends by a CUSUM test: rows nearer to normal than halfway add to the evidence of a return, and
the others take from it. The last row at which there was none is the excursion's last bad row.
"""

from enum import IntEnum

import numpy as np

from engine.core.time.clock import DAY
from engine.detect.expectation.calibration import MEANS, MEASURES, limit_of
from engine.detect.expectation.level import SCALES, rows_of, start_level, usual_miss
from engine.detect.expectation.nature import State, is_slow, rows_a_day
from engine.detect.expectation.records import SPANS
from engine.detect.fitted import Fitted
from engine.detect.kernel import rare_step, step


class Phase(IntEnum):
    """Where a row stands."""

    NORMAL = 0
    OPENS = 1
    LASTS = 2
    CALMING = 3  # back near normal, but not yet for long enough


NORMAL_AFTER_DAYS, NORMAL_AFTER_ROWS = 5, 40  # trading days within the day, and else rows
LEAST_SHIFT = 0.6  # usual misses: a change that is lost in one row's noise is not worth an alert
_RETURN_ODDS = 8.0  # log odds of 5, in squared usual misses
_LONGEST_CALM = 64
_STILL_GROWING = 1.0  # usual misses
_FAR_WORSE = 3.0  # times its worst row
_REBOUND = 0.5  # of that row; less than this on the other side is its backlog
_RECURRENCES, _REMEMBERED = 4, 8
_APART = 0.1  # days; excursions that are closer than this are one occasion

FIELDS = [
    ("normal", np.float64),
    ("other_normal", np.float64),  # a slower level, if the one that was left had itself strayed
    ("calm_means", np.float64, (SCALES,)),
    ("side", np.float64),  # 0 while there is no excursion
    ("distance", np.float64),
    ("first_distance", np.float64),
    ("worst_row", np.float64),
    ("worst", np.float64),
    ("plateau", np.float64),  # the distance when it last grew
    ("plateau_at", np.int64),
    ("plateau_age", np.int64),
    ("age", np.int64),
    ("days", np.int64),
    ("calm_rows", np.int64),
    ("calm_sum", np.float64),
    ("evidence", np.float64),
    ("left_behind", np.float64),  # the normal of an excursion that ended without a return
    ("left_until", np.int64),
    ("occasions", np.float64, (_REMEMBERED, 2)),  # the row and the surprise of the latest ones
    ("occasion", np.int64),
    ("is_habit", np.bool_),
    ("has_started_anew", np.bool_),
]


@step
def is_far_worse(state: State, value: float, surprise: float) -> bool:
    if surprise * state.side < 0:
        return abs(surprise) > _REBOUND * state.worst_row
    so_far = max(state.distance, abs(state.before - state.normal))
    is_far = abs(value - state.normal) > _FAR_WORSE * so_far
    return is_far and abs(surprise) > _FAR_WORSE * state.worst_row


@step
def is_homecoming(state: State, time: int, value: float, normal: float) -> bool:
    back = abs(value - state.left_behind) < abs(normal - state.left_behind) / 2
    return back and time < state.left_until and state.left_until != 0


@step
def keeps_coming(state: State, surprise: float, fitted: Fitted) -> bool:
    """Whether the series has lately been about as surprising on several separate occasions."""
    since, count = state.record_rows - fitted.habit_days * max(rows_a_day(state), 30.0), 0
    for k in range(_REMEMBERED):
        count += (
            state.occasions[k, 0] > since and state.occasions[k, 1] * fitted.room / surprise > 1
        )
    return count >= _RECURRENCES


@rare_step
def begin(state: State, side: float, distance: float, is_sudden: bool) -> None:
    state.side, state.distance, state.plateau = side, distance, -np.inf
    state.first_distance = np.inf if is_sudden else distance
    state.age = state.days = state.calm_rows = 0
    state.calm_sum = state.evidence = state.worst_row = state.worst = 0.0


@step
def _tolerance(state: State, fitted: Fitted) -> float:
    """How far the series ordinarily wanders in as many rows as the excursion has lasted."""
    least = np.inf
    for scale in range(SCALES):
        if scale == SCALES - 1 or state.age < rows_of(scale + 1):
            least = min(least, max(limit_of(state, MEANS + scale), LEAST_SHIFT))
    if state.age < 2 or least == np.inf:
        return 0.0
    return min(fitted.settled * least * state.earlier_miss, state.first_distance / 2)


@step
def is_still_away(state: State, value: float, limit: float, fitted: Fitted) -> bool:
    """Take in a row. `limit` is how far one row may lie from normal."""
    away = min(state.side * (value - state.normal), state.side * (value - state.other_normal))
    half = max(min(state.distance, limit) / 2, _tolerance(state, fitted))
    state.evidence = max(state.evidence + min(max(half - away, -3 * half), 2 * half), 0.0)
    state.calm_rows += 1
    state.calm_sum += value
    if state.age and state.evidence and away <= max(limit, half):
        return False
    rows, mean = state.calm_rows, state.side * (state.calm_sum / state.calm_rows - state.normal)
    state.distance += (mean - state.distance) * min(rows / min(state.age + 2, 32), 1.0)
    state.distance = max(state.distance, LEAST_SHIFT * state.earlier_miss)
    state.calm_rows, state.calm_sum, state.evidence = 0, 0.0, 0.0
    return True


@step
def has_returned(state: State, quiet: int) -> bool:
    if state.calm_rows < max(quiet, 1):
        return False
    odds = state.evidence * 2 * state.evidence / state.calm_rows
    return odds > _RETURN_ODDS * usual_miss(state) ** 2 or state.calm_rows >= _LONGEST_CALM


@rare_step
def end(state: State, time: int, limit: float, signed: bool, fitted: Fitted) -> None:
    """The means go on from where they were before it, and from the calm rows since."""
    calm = state.calm_sum / state.calm_rows
    for scale in range(SCALES):
        weight = 1 - (1 - 1 / rows_of(scale)) ** state.calm_rows
        mean = state.calm_means[scale] + weight * (calm - state.calm_means[scale])
        near = max(limit_of(state, MEANS + scale), LEAST_SHIFT) * state.earlier_miss
        near = fitted.settled * near if near > 0 else 0.0
        state.means[scale] = mean
        state.references[scale] = min(max(state.references[scale], mean - near), mean + near)
    stays_away = state.side * (calm - state.normal) > limit
    state.left_behind = state.normal
    state.left_until = time + NORMAL_AFTER_DAYS * DAY if stays_away else 0

    if state.side > 0 or signed:  # a collapse is an outage however often it comes
        if state.record_rows - state.occasions[state.occasion, 0] > _APART * rows_a_day(state):
            state.occasion = (state.occasion + 1) % _REMEMBERED
            state.occasions[state.occasion, 0] = state.record_rows
            state.occasions[state.occasion, 1] = 0.0
        if state.worst > abs(state.occasions[state.occasion, 1]):
            state.occasions[state.occasion, 1] = state.side * state.worst
    state.side = 0.0


@step
def has_become_normal(state: State, time: int) -> bool:
    """Whether it has stayed at one level for long. A creep that goes on has not."""
    if state.distance > state.plateau + _STILL_GROWING * state.earlier_miss:
        state.plateau, state.plateau_at, state.plateau_age = state.distance, time, state.age
        state.days = 0
    if is_slow(state):
        return state.age - state.plateau_age >= NORMAL_AFTER_ROWS
    return state.days >= NORMAL_AFTER_DAYS and time - state.plateau_at > NORMAL_AFTER_DAYS * DAY


@rare_step
def accept(state: State) -> None:
    """Take the level at which the series has stayed for its new normal."""
    shift = state.side * state.distance
    state.long_run += shift
    start_level(state, state.normal + shift)
    _forget_old_normal(state)


@rare_step
def start_anew(state: State) -> None:
    """Learn the level from the rows to come. The rhythms and the limits stay."""
    state.level_rows, state.has_started_anew = 0, True
    for span in range(SPANS):
        state.raw_misses[span] = 0.0
    _forget_old_normal(state)


@step
def _forget_old_normal(state: State) -> None:
    state.side, state.left_until = 0.0, 0
    for measure in range(MEASURES):
        state.peaks[measure] = 0.0
