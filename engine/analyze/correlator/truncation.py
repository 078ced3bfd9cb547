"""The search for a threshold above which two series correlate more strongly than overall."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from engine.analyze.correlator.coefficients import (
    Metric,
    coefficient,
    correlation,
    lower_bound,
    pearson,
    prepared,
    ranks,
)
from engine.core.arrays import Bools, Floats, Ints

Cell = tuple[int, int]
WHOLE: Cell = (0, 0)

_Z_95 = 1.96
_FALSE_THRESHOLDS = 0.02  # the chance of reporting one where there is none
_STRAIGHT_COPIES = 12


@dataclass(frozen=True)
class Surface:
    """The correlation above each pair of lower bounds.

    Cell `(i, j)` holds the points with x ≥ `x_bounds[i]` and y ≥ `y_bounds[j]`.
    """

    metric: Metric
    x_bounds: Floats
    y_bounds: Floats
    r: Floats  # NaN where too few points are left
    count: Ints

    @property
    def reward(self) -> Floats:
        """The lower 95% bound of |r|, so that a few well-placed points earn little."""
        return lower_bound(self.r, self.count.astype(float), self.metric, _Z_95)

    def inside(self, cell: Cell, x: Floats, y: Floats) -> Bools:
        """Whether each point lies in a cell.

        Args:
            cell: the places of its two bounds.
            x: the points' x.
            y: their y.
        """
        x_bound, y_bound = self.thresholds(cell)
        inside = np.ones(len(x), dtype=bool) if x_bound is None else x >= x_bound
        return inside if y_bound is None else inside & (y >= y_bound)

    def thresholds(self, cell: Cell) -> tuple[float | None, float | None]:
        """A cell's least x and y; None on an axis that it does not cut.

        Args:
            cell: the places of its two bounds.
        """
        i, j = cell
        return float(self.x_bounds[i]) if i else None, float(self.y_bounds[j]) if j else None


def surface(x: Floats, y: Floats, metric: Metric, precision: int, least_points: int) -> Surface:
    x_bounds, y_bounds = (np.linspace(v.min(), v.max(), precision, endpoint=False) for v in (x, y))
    r = np.full((precision, precision), np.nan)
    count = np.zeros((precision, precision), dtype=np.int64)
    all_x, all_y = prepared(x, metric), prepared(y, metric)
    by_y = np.argsort(y)
    for i, x_bound in enumerate(x_bounds):
        points = by_y[x[by_y] >= x_bound]
        some_x, some_y = all_x[points], all_y[points]
        for j, start in enumerate(np.searchsorted(y[points], y_bounds)):
            count[i, j] = len(points) - start
            if count[i, j] < least_points:
                break
            unchanged = j and count[i, j] == count[i, j - 1]
            r[i, j] = (
                r[i, j - 1] if unchanged else coefficient(some_x[start:], some_y[start:], metric)
            )
    return Surface(metric, x_bounds, y_bounds, r, count)


def best_cell(grid: Surface, x: Floats, y: Floats) -> Cell:
    """The simplest truncation that no other clearly beats: none, then on x, on y, on both."""
    tried = max(1, int(np.isfinite(grid.r).sum()))
    z = NormalDist().inv_cdf(1 - _FALSE_THRESHOLDS / (2 * tried))
    rewards = np.nan_to_num(grid.reward, nan=-1)
    i, j = np.indices(rewards.shape)
    best = WHOLE
    for family in ((i > 0) & (j == 0), (i == 0) & (j > 0), (i > 0) & (j > 0)):
        place = int(np.argmax(np.where(family, rewards, -1)))
        cell = divmod(place, len(rewards))
        if rewards[cell] > abs(grid.r[best]) and _beyond_chance(grid, cell, best, x, y, z):
            best = cell
    match best:
        case (row, 0) if row:
            return _knee(x, y, grid.x_bounds, row, grid.r[:, 0], rewards[best]), 0
        case (0, column) if column:
            return 0, _knee(y, x, grid.y_bounds, column, grid.r[0], rewards[best])
    return best


def _knee(x: Floats, y: Floats, bounds: Floats, found: int, r: Floats, reward: float) -> int:
    """The bound at which two lines fit best, among those nearby with about as strong an r.

    Where y bends without a jump, the reward peaks early: some flat points lengthen the line.
    """

    def misfit(side: Bools) -> float:
        residual = y[side] - _line(x[side], y[side])
        return len(residual) * math.log(np.abs(residual).mean() + 1e-9 * y.std())

    nearby = range(max(1, found - 1), min(len(bounds), found + 1 + len(bounds) // 5))
    usable = [
        i for i in nearby if abs(r[i]) > 0.95 * reward and np.count_nonzero(x < bounds[i]) > 10
    ]
    costs = {i: misfit(x < bounds[i]) + misfit(x >= bounds[i]) + abs(i - found) for i in usable}
    return min(costs, key=costs.__getitem__, default=found)


def _line(x: Floats, y: Floats) -> Floats:
    """The least-squares fit of y at each x."""
    x = x - x.mean()
    return y.mean() + x * (x @ (y - y.mean())) / ((x @ x) or 1)


def _beyond_chance(grid: Surface, cell: Cell, rival: Cell, x: Floats, y: Floats, z: float) -> bool:
    """Whether a cell beats its rival by more than chance would.

    Judged on ranks whatever the metric, since Pearson's bound fails on heavy tails.
    """
    inside, rivals = grid.inside(cell, x, y), grid.inside(rival, x, y)
    x_ranks, y_ranks = (ranks(np.unique(v[inside], return_inverse=True)[1]) for v in (x, y))
    count = _independent_points(x_ranks, y_ranks)
    bound = lower_bound(pearson(x_ranks, y_ranks), count, "spearman", z)
    if not bound > abs(correlation(x[rivals], y[rivals], "spearman")):
        return False
    return bool(bound > _under_a_straight_line(grid, cell, x, y))


def _independent_points(x: Floats, y: Floats) -> float:
    """Bartlett's effective count: neighbours in time repeat each other's evidence."""
    residual = y - pearson(x, y) * x
    memory = pearson(x[1:], x[:-1]) * pearson(residual[1:], residual[:-1])
    return len(x) * (1 - memory) / (1 + memory) if memory > 0 else len(x)


def _under_a_straight_line(grid: Surface, cell: Cell, x: Floats, y: Floats) -> float:
    """What the cell would show if one line held throughout: a long tail alone raises ρ."""
    line = _line(x, y)
    random = np.random.default_rng(0)
    found = []
    for _ in range(_STRAIGHT_COPIES):
        copy = line + random.permutation(y - line)
        inside = grid.inside(cell, x, copy)
        enough = inside.sum() > 3
        found.append(correlation(x[inside], copy[inside], "spearman") if enough else math.nan)
    return abs(float(np.nan_to_num(found).mean()))
