"""The correlator's surface beside SciPy called per cell, and the graph method's peak memory."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.stats import spearmanr

from benchmarks.harness import best_seconds, parser, print_table
from engine.analyze.aligned import Aligned
from engine.analyze.correlator.study import study_pair
from engine.analyze.correlator.truncation import Surface, surface
from engine.analyze.relations.check import check
from engine.analyze.settings import CorrelatorOptions, RelationOptions

POINTS, PRECISION, LEAST_POINTS = 10_000, 20, 10
GRAPH_POINTS = 50_000


def with_scipy(x: np.ndarray, y: np.ndarray, grid: Surface) -> np.ndarray:
    r = np.full(grid.r.shape, np.nan)
    for i, j in np.ndindex(r.shape):
        above = (x >= grid.x_bounds[i]) & (y >= grid.y_bounds[j])
        if above.sum() >= LEAST_POINTS:
            r[i, j] = spearmanr(x[above], y[above]).statistic
    return r


def surface_rows() -> list[list[str]]:
    x, y = np.random.default_rng(0).uniform(size=(2, POINTS))  # uniform, so no cell is skipped
    grid = surface(x, y, "spearman", PRECISION, LEAST_POINTS)
    np.testing.assert_allclose(grid.r, with_scipy(x, y, grid), atol=1e-12)
    pair = Aligned(("x", "y"), np.arange(POINTS), np.array([x, y]))
    options = CorrelatorOptions(precision=PRECISION, min_point_count=LEAST_POINTS)
    peer = best_seconds(lambda: with_scipy(x, y, grid))
    timings = {
        "SciPy, per cell": peer,
        "Tapewatch": best_seconds(lambda: surface(x, y, "spearman", PRECISION, LEAST_POINTS)),
        "Tapewatch, with lags and threshold": best_seconds(lambda: study_pair(pair, options)),
    }
    return [[name, f"{seconds:.3f}", f"{peer / seconds:.1f}"] for name, seconds in timings.items()]


def graph_row() -> list[str]:
    random = np.random.default_rng(0)
    x = random.normal(size=(2, GRAPH_POINTS))
    y = x[0] - x[1] + random.normal(0, 0.2, GRAPH_POINTS)
    planted = random.choice(GRAPH_POINTS, 10, replace=False)
    y[planted] += 3
    series = Aligned(("y", "x1", "x2"), np.arange(GRAPH_POINTS), np.vstack([y, x]))
    start = time.perf_counter()
    found = check(series, RelationOptions(methods=("graph",))).flagged[planted].sum()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return [f"{GRAPH_POINTS:,}", f"{seconds:.1f}", f"{peak / 1e6:.0f}", f"{found} of 10"]


def main() -> None:
    parser(__doc__).parse_args()
    title = f"{PRECISION} × {PRECISION} Spearman surface, {POINTS:,} points"
    print_table([title, "Seconds", "Times SciPy's speed"], surface_rows())
    print()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        header = ["Graph method: points", "Seconds", "Peak MB of the process", "Planted breaks"]
        print_table(header, [fresh.submit(graph_row).result()])


if __name__ == "__main__":
    main()
