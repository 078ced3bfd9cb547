"""What the system layer and the incident list cost as the series grow, on simulated minutes."""

import tempfile
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.harness import parser, print_table
from engine import Workspace

MINUTES = 600
SIZES = [(1_000, 3), (10_000, 3), (10_000, 6), (100_000, 6)]  # series and dimensions


def simulated(series: int, dimensions: int) -> tuple[pd.DataFrame, list[str]]:
    """Orders and a latency for each frame. `D0=v0, D1=v1` is slow for twenty minutes."""
    random, frames = np.random.default_rng(0), series // 2
    values = int(np.ceil((2 * frames) ** (1 / dimensions)))
    chosen = random.choice(values**dimensions, frames, replace=False)
    codes = np.unravel_index(chosen, (values,) * dimensions)
    shape, market = (MINUTES, frames), random.lognormal(0, 0.1, (MINUTES, 1))
    latency = random.lognormal(5, 0.1, shape)
    latency[500:520, (codes[0] == 0) & (codes[1] == 1)] *= 1.3
    labels = [f"v{number}" for number in range(values)]
    key = {
        f"D{at}": pd.Categorical.from_codes(np.tile(own, MINUTES), labels)
        for at, own in enumerate(codes)
    }
    orders = random.poisson(random.lognormal(3, 1, frames) * market)
    stamps = pd.date_range("2025-03-03", periods=MINUTES, freq="min").repeat(frames)
    figures = {"Time": stamps, "Orders": orders.ravel(), "Latency": latency.ravel()}
    return pd.DataFrame(key | figures), list(key)


def _timed(work: Callable[[], object], clock: Callable[[], float]) -> float:
    start = clock()
    work()
    return clock() - start


def measure(series: int, dimensions: int) -> list[str]:
    rows, key = simulated(series, dimensions)
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        workspace.initializer.add("System", rows, time="Time", key=key)
        full = _timed(workspace.detector.run, time.process_time)
        workspace.configure({"incidents": {"budget": 3.001}})  # redoes the system layer alone
        layer = _timed(workspace.detector.run, time.process_time)
        reader = Workspace(folder)
        first, later = (_timed(reader.incidents.page, time.perf_counter) for _ in range(2))
        scopes = [incident.scope for incident in reader.incidents.page().incidents]
    cost = f"{layer / series / MINUTES * 1e9:.0f} ns", f"{layer / full:.0%}"
    lists = (f"{1000 * seconds:.0f} ms" for seconds in (first, later))
    return [f"{series:,}", str(dimensions), *cost, *lists, "; ".join(scopes)]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--small", action="store_true", help="leave out 100,000 series")
    sizes = SIZES[:-1] if arguments.parse_args().small else SIZES
    measure(*SIZES[0])  # compiles and imports
    header = ["Series", "Dimensions", "CPU time a point", "Share of `detect`"]
    header += ["List, first time", "List, again", "Incidents"]
    print_table(header, (measure(*size) for size in sizes))


if __name__ == "__main__":
    main()
