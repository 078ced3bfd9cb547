"""How long the commands take to start, and what a large export costs."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds, parser, print_table
from benchmarks.workloads import TAPEWATCH, add_days, cost_of
from engine import Workspace
from engine.core.bundled import bundled


def first_start(folder: Path) -> float:
    """Until the demo is served, with nothing compiled and nothing built."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    fresh = {"TAPEWATCH_DEMO": str(folder / "demo"), "NUMBA_CACHE_DIR": str(folder / "compiled")}
    start = time.perf_counter()
    command = [str(TAPEWATCH), "serve", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, env=os.environ | fresh) as server:
        while server.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    server.terminate()
                    return time.perf_counter() - start
            time.sleep(0.1)
    raise SystemExit("The server did not start.")


def starts(folder: Path) -> Iterator[list[str]]:
    peer = best_seconds(lambda: subprocess.run([sys.executable, "-c", "import pandas"], check=True))
    sample = bundled("data") / "orders.csv"
    timings = {
        "`python -c 'import pandas'`": peer,
        "`tapewatch --help`": min(cost_of("--help").seconds for _ in range(3)),
        "`tapewatch scan data/orders.csv`": min(cost_of("scan", sample).seconds for _ in range(3)),
        "First `tapewatch serve`: compile, build the demo, listen": first_start(folder),
    }
    for name, seconds in timings.items():
        yield [name, f"{seconds:.2f} s", f"{seconds / peer:.1f} ×"]


def exports(folder: Path) -> Iterator[list[str]]:
    workspace = Workspace(folder / "noisy")
    add_days(workspace, np.random.default_rng(0).lognormal(5, 0.5, (15_000, 1_000)))
    workspace.configure({"preset": "classic", "detection": {"pulse": {"assembler": "logic_or"}}})
    rows = workspace.detector.run().anomalies
    for ending in ("csv", "parquet", "json", "xlsx"):
        cost = cost_of("-w", workspace.path, "anomalies", "-o", folder / f"out.{ending}")
        yield [ending, f"{rows:,}", f"{cost.seconds:.1f} s", f"{cost.megabytes:,.0f} MB"]


def main() -> None:
    parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Command", "Time", "Against importing pandas"], list(starts(Path(folder))))
        print()
        print_table(["Export", "Rows", "Time", "Peak memory"], exports(Path(folder)))


if __name__ == "__main__":
    main()
