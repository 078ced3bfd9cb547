"""A linear SVM that is solved in its dual, so that it can go on from its last state.

    minimise ½‖w‖² + Σ costᵢ · max(0, needᵢ − yᵢ·w·xᵢ)     where w = Σ αᵢ·yᵢ·xᵢ, 0 ≤ αᵢ ≤ costᵢ

`need` is the margin that an example should have, less the one that it has untaught. The method is
dual coordinate descent (Hsieh and others, 2008), as in scikit-learn's `LinearSVC`.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.kernel import in_place

_TOLERANCE = 0.002  # of a margin
_MOST_PASSES = 2000
_PICKED, _ROUNDS = 4, 6  # so an update changes about two dozen earlier αs, however many there are
_GLARING = 0.25  # a margin that is this far off is mended however long it takes
_DECIMALS = 5


class Problem(NamedTuple):
    """`column` and `amount` are by example and feature: the rows of a sparse matrix, times y."""

    column: Ints
    amount: Floats
    need: Floats
    cost: Floats

    def weights(self, alpha: Floats) -> Floats:
        terms = (self.amount * alpha[:, None]).ravel()
        return np.bincount(self.column.ravel(), terms).astype(np.float64)


def fit(problem: Problem, alpha: Floats) -> Floats:
    """Solve it, starting from these αs."""
    alpha = np.minimum(alpha, problem.cost)
    _descend(*problem, np.arange(len(alpha)), alpha, problem.weights(alpha))
    return alpha.round(_DECIMALS)


def update(problem: Problem, alpha: Floats, new: Ints) -> Floats:
    """Take in a few `new` examples. Of the others, only those that are then worst off move."""
    alpha, working = np.minimum(alpha, problem.cost + 10.0**-_DECIMALS), new
    weights, length = problem.weights(alpha), np.square(problem.amount).sum(axis=1)
    for done in range(len(alpha)):
        _descend(*problem, working, alpha, weights)
        short = problem.need - (weights[problem.column] * problem.amount).sum(axis=1)
        # How far its own step would move each example's margin.
        off = np.abs(np.clip(short, -alpha * length, (problem.cost - alpha) * length))
        off[working] = 0
        if off.max() < (5 * _TOLERANCE if done < _ROUNDS else _GLARING):
            break
        working = np.union1d(working, np.argpartition(-off, min(_PICKED, len(off) - 1))[:_PICKED])
    return alpha.round(_DECIMALS)


@in_place
def _descend(
    column: Ints,
    amount: Floats,
    need: Floats,
    cost: Floats,
    working: Ints,
    alpha: Floats,
    weights: Floats,
) -> None:
    count, seed = len(working), 1
    for _ in range(_MOST_PASSES):
        worst = 0.0
        for turn in range(count):
            # A new order in each pass converges far sooner, and this one is always the same.
            seed = (seed * 48271) % 2147483647
            other = turn + seed % (count - turn)
            working[turn], working[other] = working[other], working[turn]
            i, length = working[turn], 0.0
            short = need[i]
            for k in range(column.shape[1]):
                short -= weights[column[i, k]] * amount[i, k]
                length += amount[i, k] ** 2
            if length == 0:
                continue
            move = min(max(alpha[i] + short / length, 0.0), cost[i]) - alpha[i]
            alpha[i] += move
            for k in range(column.shape[1]):
                weights[column[i, k]] += move * amount[i, k]
            worst = max(worst, abs(move) * length)
        if worst < _TOLERANCE:
            return
