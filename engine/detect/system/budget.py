"""A limit that chance passes about as often as the budget allows, found from the score's own past.

The largest score in each stretch of rows follows a Gumbel law, whose tail is exponential. Its
place and width are read from two quantiles, so that a few real faults hardly move them.
"""

from typing import NamedTuple

import numpy as np

from engine.core.time.clock import DAY
from engine.detect.expectation.nature import State
from engine.detect.kernel import rare_step, step
from engine.detect.system.records import SystemRules

MONTH = 30 * DAY
_STRETCH, _KEPT = 32, 512  # rows, and stretches
_CAUTION = 2.0  # stretches after which the limit is still twice as wide

BUDGET = np.dtype(
    [
        *((name, np.int64) for name in ("rows", "start")),
        *((name, np.float64) for name in ("peak", "limit")),
        *((name, np.float64, (_KEPT,)) for name in ("peaks", "ordered")),
    ]
)


class Extrapolation(NamedTuple):
    """How a score's limit is found."""

    low: float  # the two quantiles of its peaks from which the law is read
    high: float
    floor: float  # no limit is lower, whatever the budget


@step
def limit_of(budget: State) -> float:
    return budget.limit if budget.limit else np.inf


@step
def note_peak(budget: State, score: float) -> None:
    budget.peak = max(budget.peak, score)


@step
def note_score(
    budget: State, score: float, time: int, tail: Extrapolation, rules: SystemRules
) -> None:
    if not budget.rows:
        budget.start = time
    budget.rows += 1
    note_peak(budget, score)
    if budget.rows % _STRETCH == 0:
        _renew(budget, time, tail, rules)


@rare_step
def _renew(budget: State, time: int, tail: Extrapolation, rules: SystemRules) -> None:
    seen = budget.rows // _STRETCH
    kept, slot, ordered = min(seen, _KEPT), (seen - 1) % _KEPT, budget.ordered
    at = kept - 1
    while seen > _KEPT and ordered[at] != budget.peaks[slot]:  # the oldest makes room
        at -= 1
    while at + 1 < kept and ordered[at + 1] < budget.peak:
        ordered[at], at = ordered[at + 1], at + 1
    while at and ordered[at - 1] > budget.peak:
        ordered[at], at = ordered[at - 1], at - 1
    ordered[at] = budget.peaks[slot] = budget.peak
    budget.peak = 0.0

    low, high = ordered[int(tail.low * (kept - 1))], ordered[int(tail.high * (kept - 1))]
    width = (high - low) / np.log(np.log(tail.low) / np.log(tail.high))
    above_high = (1 - tail.high) * seen * MONTH / max(time - budget.start, 1)
    limit = high + width * np.log(max(above_high / rules.budget, 1.0))
    budget.limit = max(limit, tail.floor) * (1 + (_CAUTION / seen) ** 2) / rules.eagerness
