"""How far each frame moved in the span, and how precisely that is known.

A frame's move is the factor `value / expected`. In one row, its variance by chance is

    a / size + b

where `size` is the expected count, or the traffic behind a mean. `a` is the chance of small
numbers and is fitted on all frames. `b` is the unrest that no size averages out, and is each
frame's own. Both come from the earlier rows, less what all frames share in a row.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from engine.analyze.causes.comparison import SpanAgainstPast
from engine.analyze.causes.measures import Combined
from engine.core.arrays import Floats

_BORROWED_ROWS = 3  # how much the other frames count in a frame's own unrest
_WILDEST = 25  # times its variance: the most that one row's squared miss counts in the fit
_LEAST_UNREST = 1e-12  # keeps the weights of constant series finite
_FIT_CELLS = 200_000


@dataclass(frozen=True)
class Moves:
    factor: Floats  # 1 where nothing is known
    weight: Floats  # the inverse of its variance; 0 where nothing is known
    earlier: Floats  # the factor in each earlier row
    is_traffic: bool  # whether the frames add up


def moves_of(comparison: SpanAgainstPast) -> Moves:
    """Each frame's move, with the weight that its own earlier rows give it."""
    if min(comparison.span.min(), comparison.earlier.min()) < 0:
        comparison = _lifted(comparison)
    is_mean = comparison.combined is Combined.MEAN
    usual, unit = _usual(comparison)
    expected = usual * comparison.span_exposure
    before = usual[:, None] * comparison.earlier_exposure
    shared = _ratio(comparison.earlier.sum(axis=0), before.sum(axis=0), 1)
    size = comparison.earlier_exposure if is_mean else before
    known = before * shared > 0
    misses = _ratio(comparison.earlier, before * shared, 1) - 1

    smallness = _ratio(np.ones(size.shape), size * known, 0)
    chance, unrest = _fit(smallness[known], misses[known] ** 2)
    trust = known * (unrest / (chance * smallness + unrest)) ** 2
    excess = (trust * (misses**2 - chance * smallness)).sum(axis=1)
    own = (excess + _BORROWED_ROWS * unrest) / (trust.sum(axis=1) + _BORROWED_ROWS)
    memory = _memory(misses / np.sqrt(chance * smallness + unrest))
    rows = np.array([comparison.span_rows, size.shape[1]])
    lasting = np.minimum((memory / rows).sum(), 1)

    span_size = comparison.span_exposure if is_mean else expected
    # A frame that has had no event yet has shown no spread, but is no surer than any count.
    chances = np.where(comparison.earlier.any(axis=1) | is_mean, chance, max(chance, unit))
    with np.errstate(divide="ignore", invalid="ignore"):
        earlier_size = size.sum(axis=1) if is_mean else np.maximum(size.sum(axis=1), unit)
        variance = chances * (1 / span_size + 1 / earlier_size)
        weight = 1 / (variance + lasting * np.maximum(own, unrest / _BORROWED_ROWS))
    return Moves(
        _ratio(comparison.span, expected, 1),
        np.where(expected > 0, np.nan_to_num(weight), 0),
        _ratio(comparison.earlier, before, 1),
        comparison.combined is Combined.SUM,
    )


def _usual(comparison: SpanAgainstPast) -> tuple[Floats, float]:
    """Each frame's expected value, never quite 0, and the size of one event."""
    seen = np.concatenate([comparison.earlier.ravel(), comparison.span])
    unit = 1.0 if not (seen % 1).any() else float(seen[seen > 0].min())
    sums, exposure = comparison.earlier.sum(axis=1), comparison.earlier_exposure.sum(axis=1)
    if comparison.combined is Combined.RATIO:  # as if it had had one more event, at the common rate
        overall = max(sums.sum(), unit / 2) / exposure.sum()
        return (sums + unit) / (exposure + unit / overall), unit
    return _ratio(np.where(sums > 0, sums, unit / 2), exposure, 0), unit


def _lifted(comparison: SpanAgainstPast) -> SpanAgainstPast:
    """Signed values have no factor. Their moves, in deviations, become small steps from 1."""
    usual = comparison.usual()
    span = _ratio(comparison.span, comparison.span_exposure, usual) - usual
    earlier = (
        _ratio(comparison.earlier, comparison.earlier_exposure, usual[:, None]) - usual[:, None]
    )
    spread = _spreads(earlier)
    span, earlier = span / spread, earlier / spread[:, None]
    scale = 10 * max(np.abs(span).max(), np.abs(earlier).max()) or 1
    return replace(
        comparison,
        combined=Combined.MEAN,
        span=(1 + span / scale) * comparison.span_exposure,
        earlier=(1 + earlier / scale) * comparison.earlier_exposure,
    )


def _spreads(earlier: Floats) -> Floats:
    """Each frame's deviation, drawn towards the others' as far as chance may part them."""
    spread = earlier.std(axis=1)
    least = np.median(spread) / 10 or spread.max() or 1  # some frames are constant
    logarithm = np.log(np.maximum(spread, least))
    by_chance = 1 / (earlier.shape[1] - 1)  # twice the variance for normal noise, to be safe
    real = 1 - by_chance / max(logarithm.var(), by_chance)
    return np.exp(real * logarithm + (1 - real) * logarithm.mean())


def _fit(smallness: Floats, squares: Floats) -> tuple[float, float]:
    """`a` and `b`, by least squares that weigh each row by its own fitted variance."""
    if not squares.any():
        return 0, _LEAST_UNREST
    step = 1 + len(squares) // _FIT_CELLS
    terms, squares = np.c_[smallness, np.ones(len(squares))][::step], squares[::step]
    fitted = np.full(len(squares), squares.mean() + _LEAST_UNREST)
    for _ in range(8):
        scaled = np.minimum(squares / fitted, _WILDEST)
        chance, unrest = nnls(terms / fitted[:, None], scaled)[0]
        fitted = terms @ (chance, unrest + _LEAST_UNREST)
    return chance, unrest + _LEAST_UNREST


def _memory(misses: Floats) -> float:
    """How many rows in a run are worth one independent row: (1 + ρ) / (1 - ρ)."""
    power = (misses**2).sum()
    likeness = (misses[:, 1:] * misses[:, :-1]).sum() / power if power else 0
    return max((1 + likeness) / (1 - likeness), 1)


def _ratio(above: Floats, below: Floats, otherwise: Floats | float) -> Floats:
    return np.divide(above, below, out=np.zeros(above.shape) + otherwise, where=below > 0)
