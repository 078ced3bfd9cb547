"""Times that are unlike all others, after Cheng, Tan, Potter and Klooster (2009).

Times are the nodes of a graph. No n × n matrix is ever made: each kernel is held as `F @ F.T`,
where F has a column for each of a few hundred landmarks (Nyström's method).
"""

import numpy as np

from engine.analyze.aligned import Aligned
from engine.analyze.relations.regression import standardised, trimmed_fit
from engine.analyze.relations.verdict import Verdict, deviations, judge_errors
from engine.analyze.settings import RelationOptions
from engine.core.arrays import Floats
from engine.core.errors import InputError

RESTART = 0.1
BACKGROUND = 0.05  # joins all nodes; a walk would never leave a long break's own island
_LOOSE = 0.5  # half the average connectivity
_LEAST_SCORE = 1e-3  # the approximation can give less than 0
_WILD = 3  # scaled MADs; a larger miss must not bend the curve towards itself
_LANDMARKS = 200
_EIGENVECTORS = 20
_MOST_POINTS = 200_000
_MOST_STEPS = 200


def graph(series: Aligned, options: RelationOptions) -> Verdict:
    """The graph method. The score is the connectivity, which averages 1.

    It flags the times below its threshold; or with `beyond_chance` those that are loosely connected
    and whose miss fails the MAD test; or else the lowest few.
    """
    series.require(max(20, 2 * options.lowest), "the graph method")
    if len(series) > _MOST_POINTS:
        raise InputError(
            f"The graph method takes up to {_MOST_POINTS:,} points, not {len(series):,}. "
            "Narrow the time range."
        )
    values = standardised(series.values)
    aligned = aligned_coordinates(values[1:].T, values[0])
    # The aligned kernel knows the predictors only. What it misses of the target sets a break apart.
    missed = deviations(values[0] - aligned.sum(axis=1))
    score = connectivity(rbf_factor(np.column_stack([aligned, missed]), gamma=1 / 8))
    if (threshold := options.thresholds.get("graph")) is not None:
        excess = threshold / np.maximum(score, _LEAST_SCORE)
        return Verdict.of_points(score, excess, note=f"Flags a connectivity below {threshold:g}.")
    if options.beyond_chance:
        expected = _curve(values[1:].T, series.values[0])
        excess = judge_errors(series.values[0], expected, None, options)[1]
        excess = np.where(score < _LOOSE, excess, np.minimum(excess, 1))
        note = f"Flags a connectivity below {_LOOSE:g}, if the miss is beyond chance too."
        return Verdict.of_points(score, excess, note=note)
    # Nodes that are cut off entirely tie; the larger miss goes first.
    order = np.lexsort((-np.abs(missed), score.round(3)))
    excess = np.zeros(len(score))
    excess[order[: options.lowest]] = np.linspace(1.5, 1.1, options.lowest)
    return Verdict.of_points(score, excess, note=f"Always flags the {options.lowest} lowest.")


def _curve(predictors: Floats, target: Floats) -> Floats:
    """A line, bent by the kernel. The kernel alone falls short wherever the predictors are rare."""
    line = trimmed_fit(np.column_stack([np.ones(len(target)), predictors]), target)
    rest = target - line
    usual = np.abs(deviations(rest, float(target.std()))) <= _WILD
    return line + aligned_coordinates(predictors, rest * usual).sum(axis=1)


def aligned_coordinates(predictors: Floats, target: Floats) -> Floats:
    """C such that `C @ C.T` is the aligned kernel, the sum of (v·y)² v vᵀ."""
    factor = rbf_factor(predictors, gamma=1 / (8 * predictors.shape[1]))
    eigenvalues, rotation = np.linalg.eigh(factor.T @ factor)
    top = np.flatnonzero(eigenvalues > 1e-10 * eigenvalues[-1])[-_EIGENVECTORS:]
    eigenvectors = factor @ (rotation[:, top] / np.sqrt(eigenvalues[top]))
    return eigenvectors * (target @ eigenvectors)


def rbf_factor(points: Floats, gamma: float) -> Floats:
    from sklearn.kernel_approximation import Nystroem

    landmarks = min(_LANDMARKS, len(points))
    return Nystroem(gamma=gamma, n_components=landmarks, random_state=0).fit_transform(points)


def connectivity(factor: Floats) -> Floats:
    """How often a walk with restarts visits each node. The weights are BACKGROUND + F @ F.T."""

    def spread(mass: Floats) -> Floats:
        return BACKGROUND * mass.sum() + factor @ (mass @ factor)

    visits = np.ones(len(factor))
    degree = spread(visits)
    for _ in range(_MOST_STEPS):
        before, visits = visits, RESTART + (1 - RESTART) * spread(visits / degree)
        if np.abs(visits - before).max() < 1e-9:
            break
    return visits
