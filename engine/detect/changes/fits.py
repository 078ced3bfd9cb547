"""Least-squares fits that tell a step from a slope, a bend or a wander, in a short stretch.

All of them work on points whose mean is zero, as `centre_without_spikes` leaves them.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.detect.kernel import step, summing_step

_SPIKE = 4  # in mean distances between neighbours


@step
def _despiked(point: float, one: float, other: float, tolerance: float) -> float:
    median = max(min(one, other), min(max(one, other), point))
    return median if abs(point - median) > tolerance else point


@summing_step
def centre_without_spikes(points: Floats, into: Floats) -> float:
    """Replace lone spikes by their nearer neighbour, and subtract the mean, which is returned."""
    count, travelled, total = len(points), 0.0, 0.0
    for k in range(count - 1):
        travelled += abs(points[k + 1] - points[k])
    tolerance, anchor = _SPIKE * travelled / count, points[count // 2]
    into[0] = _despiked(points[0], points[1], points[2], tolerance) - anchor
    into[-1] = _despiked(points[-1], points[-2], points[-3], tolerance) - anchor
    for k in range(count - 2):
        into[k + 1] = _despiked(points[k + 1], points[k], points[k + 2], tolerance) - anchor
    for k in range(count):
        total += into[k]
    for k in range(count):
        into[k] -= total / count
    return anchor + total / count


@step
def best_split(points: Floats) -> tuple[int, float, float]:
    """Where two levels fit best, the sum of squares that they explain, and the first level."""
    count = len(points)
    split, best, best_head, head = 1, 0.0, 0.0, 0.0
    for k in range(1, count):
        head += points[k - 1]
        balance = k * (count - k) / count
        if head * head > best * balance * (1 + 1e-9):
            split, best, best_head = k, head * head / balance, head
    return split, best, best_head / split


@summing_step
def _parabola(points: Floats) -> tuple[float, float]:
    """The coefficients of the orthogonal terms u and u² − (n² − 1)/12, for u from the middle."""
    n, linear, quadratic = float(len(points)), 0.0, 0.0
    for k in range(len(points)):
        u = k - (n - 1) / 2
        linear += points[k] * u
        quadratic += points[k] * u * u
    return linear * 12 / (n * (n * n - 1)), quadratic * 180 / (n * (n * n - 1) * (n * n - 4))


@step
def explained_by_line(points: Floats) -> float:
    n = float(len(points))
    return _parabola(points)[0] ** 2 * n * (n * n - 1) / 12


@step
def less_parabola(points: Floats, into: Floats) -> None:
    n, (slope, bend) = float(len(points)), _parabola(points)
    for k in range(len(points)):
        u = k - (n - 1) / 2
        into[k] = points[k] - slope * u - bend * (u * u - (n * n - 1) / 12)


@summing_step
def autoregress(residuals: Floats) -> tuple[float, float, float]:
    """Their sum of squares, their lag-one memory in [0, 1], and the squares that this leaves."""
    earlier = product = 0.0
    for k in range(len(residuals) - 1):
        earlier += residuals[k] ** 2
        product += residuals[k] * residuals[k + 1]
    memory = min(max(product / earlier, 0.0), 1.0) if earlier else 0.0
    squares = earlier + residuals[-1] ** 2
    left = squares - 2 * memory * product + memory**2 * (earlier - residuals[0] ** 2)
    return squares, memory, left


@summing_step
def jump_and_jitter(points: Floats, split: int) -> tuple[float, float]:
    """The move into `split`, and the deviation of all other moves, both beyond the mean move."""
    drift, squares = (points[-1] - points[0]) / (len(points) - 1), 0.0
    for k in range(len(points) - 1):
        squares += (points[k + 1] - points[k] - drift) ** 2
    jump = points[split] - points[split - 1] - drift
    return abs(jump), np.sqrt(max(squares - jump**2, 0.0) / (len(points) - 3))
