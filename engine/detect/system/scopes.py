"""The scopes that are scanned in every row, and their scores.

A scope's score is its frames' pooled miss in deviations, Σ u / √Σ w, over three spans of time.
Frames of a scope move together even in calm rows, so each score is set against its own past.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.detect.expectation.nature import State
from engine.detect.kernel import rare_step, step
from engine.detect.memory import Records
from engine.detect.system.records import NOISE_ROWS

LARGEST = 0.9  # of the frames: a larger scope is the whole
_DEEPEST = 2  # dimensions that a scanned scope fixes; `locating` names deeper ones
_SPANS = (1, 4, 16)  # rows
_LONE = 1.5  # times the variance, for the span of one row: its tail is the heaviest
_LEARNT = 3.5  # deviations
_READY = 32  # rows

SCOPE = np.dtype(
    [
        ("means", np.float64, (len(_SPANS),)),
        ("noise", np.float64, (len(_SPANS),)),
        ("score", np.float64),
        ("rows", np.int64),
    ]
)


class Scopes(NamedTuple):
    """The first scopes are the single frames. The last number stands for no scope."""

    fixed: Ints  # for each way of grouping the frames, the bits of its dimensions
    member: Ints  # by grouping and frame: the scope
    total: int

    @classmethod
    def of(cls, codes: Ints) -> "Scopes":
        dimensions, frames = codes.shape
        fixed, member, count = [2**dimensions - 1], [np.arange(frames)], frames
        for depth in range(1, min(_DEEPEST, dimensions - 1) + 1):
            for chosen in combinations(range(dimensions), depth):
                group = np.zeros(frames, np.int64)
                for dimension in chosen:
                    group = pd.factorize(group * (codes.max() + 1) + codes[dimension])[0]
                sizes = np.bincount(group)
                if (is_scope := (sizes > 1) & (sizes <= LARGEST * frames)).any():
                    fixed.append(sum(1 << dimension for dimension in chosen))
                    member.append(np.where(is_scope, count + is_scope.cumsum() - 1, -1)[group])
                    count += int(is_scope.sum())
        return cls(np.array(fixed), np.array(member) % (count + 1), count)


@step
def as_deviations(pull: float, weight: float, events: float) -> float:
    """Σ u / √Σ w. Where `events` are expected of a count, a rise is read by Poisson's deviance."""
    score = pull / np.sqrt(weight)
    if score > 1.5 and 0 < events < 400:
        seen = events + score * np.sqrt(events)
        return np.sqrt(2 * (seen * np.log(seen / events) - seen + events))
    return score


@step
def spread_of(scope: State) -> float:
    """The deviation of its one-row score in calm rows; 1 if its frames have nothing in common."""
    return np.sqrt(max(scope.noise[0], 1.0))


@step
def forget_means(scope: State) -> None:
    scope.score = 0.0
    for span in range(len(_SPANS)):
        scope.means[span] = 0.0


@rare_step
def scan(states: Records, sums: Floats, again: bool) -> tuple[int, float]:
    """Take in each scope's pull, weight and events. The scope with the highest score, and that.

    `again` says that these sums take the place of the last ones, for the same row.
    """
    best, highest = 0, 0.0
    for number in range(len(states)):
        if not sums[number, 1]:
            continue
        state = states[number]
        score = as_deviations(sums[number, 0], sums[number, 1], sums[number, 2])
        before, state.score = state.score, score
        state.rows += not again
        rate = 1 / min(max(state.rows, 1), NOISE_ROWS)
        # A young scope's noise is known only roughly, and a slow mean's least of all.
        doubt = _READY * rate
        for span, rows in enumerate(_SPANS):
            state.means[span] += (score - (before if again else state.means[span])) / rows
            mean = state.means[span]
            noise = max(state.noise[span], 1 / (2 * rows - 1))
            needed = noise * (1 + doubt * rows) * (1.0 if span else _LONE)
            if mean**2 > highest**2 * needed and state.rows > _READY:
                best, highest = number, mean / np.sqrt(needed)
            square = min(mean**2, _LEARNT**2 * noise) if state.rows > _READY else mean**2
            state.noise[span] += (square - state.noise[span]) * rate * (not again)
    return best, highest
