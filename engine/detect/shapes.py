"""Least-squares fits that tell a step from a slope or a bend, in a short stretch of a series."""

import numpy as np

from engine.core.arrays import Floats
from engine.detect.kernel import step

_SPIKE = 4  # in mean distances between neighbours


@step
def copy_without_spikes(points: Floats, into: Floats) -> None:
    """Relative to the first point, with lone spikes replaced by the nearer of their neighbours."""
    count, travelled = len(points), 0.0
    for k in range(count - 1):
        travelled += abs(points[k + 1] - points[k])
    for k in range(count):
        before = points[k - 1 if k else 2]
        after = points[k + 1 if k + 1 < count else k - 2]
        median = max(min(before, after), min(max(before, after), points[k]))
        is_spike = abs(points[k] - median) * count > _SPIKE * travelled
        into[k] = (median if is_spike else points[k]) - points[0]


@step
def best_split(points: Floats, mean: float) -> tuple[int, float]:
    """Where two levels fit best, and the sum of squares that they explain."""
    count = len(points)
    split, best, head = 1, 0.0, 0.0
    for k in range(1, count):
        head += points[k - 1] - mean
        explained = head * head * count / (k * (count - k))
        if explained > best * (1 + 1e-9):
            split, best = k, explained
    return split, best


@step
def line_and_bend(points: Floats, mean: float) -> tuple[float, float]:
    """The sum of squares that a line explains, and what a parabola explains beyond it."""
    n = float(len(points))
    linear = quadratic = 0.0
    for k in range(len(points)):
        place = k - (n - 1) / 2
        linear += (points[k] - mean) * place
        quadratic += (points[k] - mean) * place * place
    return linear**2 * 12 / (n * (n * n - 1)), quadratic**2 * 180 / (n * (n * n - 1) * (n * n - 4))


@step
def noise_and_memory(
    points: Floats, split: int, before: float, after: float
) -> tuple[float, float]:
    """The deviation and lag-one autocorrelation of what two levels leave unexplained."""
    squares = products = previous = 0.0
    for k in range(len(points)):
        residual = points[k] - (before if k < split else after)
        squares += residual * residual
        products += residual * previous
        previous = residual
    return np.sqrt(squares / (len(points) - 2)), products / squares if squares else 0.0
