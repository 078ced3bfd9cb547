"""Finds the scopes that best fit which frames moved.

1. The best split of the frames into a scope and the rest, by Poisson deviance, tells how far the
   cause moved its frames, θ, and what the rest did.
2. A frame that moved by `q` against the rest has the evidence `w (q ln θ - θ + 1)` of being part
   of it: the log-likelihood ratio of θ against 1. It is negative for a frame that stayed.
3. A scope's score is the sum of its frames' damped evidence, less what luck gives the best of as
   many scopes. The damping keeps one large frame from outvoting many small ones.
4. The best scope's frames are set aside, and the search is repeated.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from engine.analyze.causes.groupings import FrameGrouping
from engine.analyze.causes.moves import Moves
from engine.core.arrays import Bools, Floats
from engine.core.dimensions import Dimensions, Place

_DAMPED_FROM = 3.0  # evidence beyond odds of about 20 to 1 grows only by its logarithm
_PARTS_OF_MOVE = (1, 0.7, 0.5, 0.35)  # powers of θ: a cause hits some of its frames less hard
_UNUSUAL = 3.0  # deviations of the earlier rows
_LEAST_FACTOR = 0.02  # stands for a full stop, whose logarithm is infinite
_MOST_CAUSES = 4
_MOST_RUNNERS_UP = 4


@dataclass(frozen=True)
class Candidate:
    grouping: FrameGrouping
    scope: int
    evidence: float

    @property
    def score(self) -> float:
        return self.evidence - self.luck

    @property
    def luck(self) -> float:
        """The evidence that the best of so many scopes has by chance."""
        return float(np.log(self.grouping.scopes))

    @property
    def is_likely(self) -> bool:
        """Luck is damped here too, or one frame among very many could hardly outweigh it."""
        return bool(self.evidence > _damped(self.luck))

    @property
    def inside(self) -> Bools:
        return self.grouping.scope == self.scope

    def place(self, dimensions: Dimensions) -> Place:
        own = dimensions.place_of(dimensions.frames[int(self.inside.argmax())])
        return tuple(value if at in self.grouping.fixed else None for at, value in enumerate(own))


@dataclass(frozen=True)
class Found:
    """None stands for the whole observable."""

    causes: list[Candidate | None]  # separate ones that are beyond chance, the best first
    runners_up: list[Candidate | None]


def search(moves: Moves, groupings: list[FrameGrouping]) -> Found:
    """The causes of these moves. There are none if nothing stands out from the earlier rows."""
    scopes: list[Candidate] = []
    left = moves
    ranked = first = _ranked(moves, groupings)
    while ranked and len(scopes) < _MOST_CAUSES and _is_beyond_chance(ranked[0], left):
        scopes.append(ranked[0])
        left = replace(left, weight=np.where(ranked[0].inside, 0, left.weight))
        ranked = _ranked(left, groupings)

    # The whole is a cause only if the frames outside all these scopes moved as well.
    best = first[0].inside if first and first[0].is_likely else None
    rest = left.weight > 0 if best is None else (left.weight > 0) & ~best
    causes: list[Candidate | None] = list(scopes)
    others: list[Candidate | None] = list(_unlike(first, scopes))
    if _deviations(moves, rest) <= _UNUSUAL:
        whole_leads = best is None or _is_minor(best, rest, moves, is_sure=True)
        return Found(causes, [None, *others] if whole_leads else [*others, None])
    if best is None or _is_minor(best, rest, moves, is_sure=bool(scopes)):
        return Found([None, *causes], others)
    return Found([*(causes or others[:1]), None], others if causes else others[1:])


def _is_minor(scope: Bools, rest: Bools, moves: Moves, is_sure: bool) -> bool:
    """Whether a scope's own move is the lesser one, beside the move that the rest share."""
    shared = _logarithm(_factor(moves, rest))
    moved = moves.weight * (moves.factor - 1)
    carries_most = abs(moved[scope].sum()) > abs(moved[~scope].sum())
    is_further = abs(_logarithm(_factor(moves, scope)) - shared) > abs(shared)
    return not (is_further and (is_sure or carries_most))


def _is_beyond_chance(candidate: Candidate, moves: Moves) -> bool:
    """The best of n scopes lies about √(2 ln n) deviations out by chance."""
    deviations = _deviations(moves, candidate.inside, against=~candidate.inside)
    limit = np.sqrt(_UNUSUAL**2 + 2 * candidate.luck)
    return bool(candidate.is_likely and deviations > limit)


def _unlike(ranked: list[Candidate], listed: list[Candidate]) -> list[Candidate]:
    """The first few candidates whose frames differ from each other's, and from those listed."""
    kept: list[Candidate] = []
    for candidate in ranked:
        if len(kept) == _MOST_RUNNERS_UP:
            break
        if not any(np.array_equal(candidate.inside, other.inside) for other in (*listed, *kept)):
            kept.append(candidate)
    return kept


def _ranked(moves: Moves, groupings: list[FrameGrouping]) -> list[Candidate]:
    """The few best scopes of each grouping, the best first. Of equals, the simpler leads."""
    split = _best_split(moves, groupings)
    if split is None:
        return []
    rest = max(_factor(moves, ~split), _LEAST_FACTOR)
    cause = max(_factor(moves, split) / rest, _LEAST_FACTOR)
    factor, weight = moves.factor / rest, moves.weight
    evidence = [
        _damped(weight * (factor * np.log(move) - move + 1))
        for move in cause ** np.array(_PARTS_OF_MOVE)
    ]
    found = []
    for grouping in groupings:
        sums = np.max([grouping.sums(one) for one in evidence], axis=0)
        sums[grouping.sums(np.sign(weight)) == np.count_nonzero(weight)] = 0  # that is the whole
        few = min(_MOST_RUNNERS_UP + 1, grouping.scopes)
        for scope in np.sort(np.argpartition(-sums, few - 1)[:few]):
            if sums[scope] > 0:
                found.append(Candidate(grouping, scope, sums[scope]))
    return sorted(found, key=lambda candidate: -candidate.score)


def _best_split(moves: Moves, groupings: list[FrameGrouping]) -> Bools | None:
    """The scope for which a factor of its own removes the most deviance."""
    seen, known = moves.weight * moves.factor, moves.weight > 0
    if np.count_nonzero(known) < 2:
        return None
    all_seen, all_weight = seen.sum(), moves.weight.sum()
    # Traffic swings as a whole, so a scope may have fallen behind and still be at its old level.
    usual_swing = _UNUSUAL * _earlier_factors(moves, known).std() if moves.is_traffic else 0
    best, best_gain = None, -np.inf
    for grouping in groupings:
        own_seen, own_weight = grouping.sums(seen), grouping.sums(moves.weight)
        rest_seen, rest_weight = np.maximum(all_seen - own_seen, 0), all_weight - own_weight
        with np.errstate(divide="ignore", invalid="ignore"):
            own, rest = own_seen / own_weight, rest_seen / rest_weight
            gain = xlogy(own_seen, own) + xlogy(rest_seen, rest) - np.log(grouping.scopes)
        # "A fell" and "all but A rose" fit alike. The earlier rows tell which of them happened.
        own_move, rest_move = np.abs(_logarithm(own)), np.abs(_logarithm(rest))
        is_small = own_weight < rest_weight / 2
        fits = (own_move > rest_move) | (is_small & (rest_move < usual_swing))
        fits &= (own_weight > 0) & (rest_weight > 1e-9 * all_weight)
        gain = np.where(fits, gain, -np.inf)
        if gain.max() > best_gain:
            best, best_gain = grouping.scope == gain.argmax(), gain.max()
    return best


def _damped(evidence: Floats | float) -> Floats:
    return _DAMPED_FROM * np.arcsinh(evidence / _DAMPED_FROM)


def _deviations(moves: Moves, frames: Bools, against: Bools | None = None) -> float:
    """How far these frames moved together, in deviations of their earlier rows.

    Frames of one scope often wander together, which the sum of their evidence overlooks.
    """
    if not (weight := moves.weight[frames].sum()):
        return 0
    move, earlier = _logarithm(_factor(moves, frames)), _earlier_factors(moves, frames)
    if against is not None:
        move -= _logarithm(_factor(moves, against))
        earlier -= _earlier_factors(moves, against)
    doubt = 1 + 2 / len(earlier)  # a deviation from a few rows is itself unsure
    return float(abs(move) / np.sqrt(max(earlier.var(), 1 / weight)) / doubt)


def _factor(moves: Moves, frames: Bools) -> float:
    return float(np.average(moves.factor[frames], weights=moves.weight[frames]))


def _earlier_factors(moves: Moves, frames: Bools) -> Floats:
    weight = np.where(frames, moves.weight, 0)
    return weight @ moves.earlier / weight.sum()


def _logarithm(factor: Floats | float) -> Floats:
    return np.log(np.maximum(factor, _LEAST_FACTOR))
