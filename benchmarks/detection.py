"""`tapewatch detect`, stored to stored and with all defaults, against the NumPy baseline; and
what one new minute costs on the simulated exchange."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import parser, print_table
from benchmarks.workloads import add_days, cost_of
from benchmarks.yardstick.baseline import points_per_second, workload
from benchmarks.yardstick.venue import KEYS, simulate
from engine import Workspace

SIZES = [(10_000, 1_000), (100_000, 1_000), (10_000, 10_000)]
NEW_MINUTES = 50  # enough to include the runs that save state anew


def measure(values: np.ndarray, baseline: float, repeats: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        add_days(workspace, values[:, :-1])
        costs = [cost_of("-w", folder, "detect", "--flush") for _ in range(repeats)]
        full = min(costs, key=lambda cost: cost.seconds)
        stored = _bytes_in(Path(folder), "values") / values.size

        add_days(workspace, values[:, -1:], first_day=values.shape[1] - 1)
        one_day = cost_of("-w", folder, "detect")
        stepwise = workspace.analyzer.get_anomaly_records(frame_filter="0$")
        workspace.detector.run(flush=True)
        same = stepwise.equals(workspace.analyzer.get_anomaly_records(frame_filter="0$"))
    points = values[:, :-1].size
    return [
        f"{len(values):,} × {values.shape[1] - 1:,}",
        f"{full.seconds:.1f} s",
        f"{points / full.seconds / baseline:.1f} ×",
        f"{max(cost.megabytes for cost in costs):,.0f} MB",
        f"{stored:.1f}",
        f"{one_day.seconds:.1f} s",
        "yes" if same else "NO",
    ]


def measure_new_minutes() -> list[str]:
    """In CPU time and in one process, as under `watch`."""
    rows, _ = simulate(seed=1)
    minutes = rows["Time"].unique()[-NEW_MINUTES:]
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)

        def cost(flush: bool) -> float:
            start = time.process_time()
            workspace.detector.run(flush=flush)
            return time.process_time() - start

        workspace.initializer.add("Venue", rows[rows["Time"] < minutes[0]], time="Time", key=KEYS)
        full, costs = min(cost(flush=True) for _ in range(2)), []
        for minute in minutes:
            workspace.initializer.add("Venue", rows[rows["Time"] == minute])
            costs.append(cost(flush=False))
        stepwise = workspace.analyzer.get_anomaly_records()
        workspace.detector.run(flush=True)
        same = stepwise.equals(workspace.analyzer.get_anomaly_records())
    shares = (f"{each:.2f} s, {each / full:.1%}" for each in (np.mean(costs), max(costs)))
    return [f"{full:.1f} s", *shares, "yes" if same else "NO"]


def _bytes_in(folder: Path, content: str) -> int:
    return sum(file.stat().st_size for file in folder.rglob(f"*-{content}-*.parquet"))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--small", action="store_true", help="leave out the tenfold sizes")
    arguments.add_argument("--minutes", action="store_true", help="only the simulated exchange")
    options = arguments.parse_args()
    header = ["Full run on the exchange", "One new minute, mean", "Worst", "Same rows"]
    print_table(header, [measure_new_minutes()])
    if options.minutes:
        return
    baseline = max(points_per_second() for _ in range(3))
    print(f"\nThe baseline does {baseline:,.0f} points a second.\n")

    def rows() -> Iterator[list[str]]:
        for number, (series, days) in enumerate(SIZES[:1] if options.small else SIZES):
            # The best of three also leaves out the one-off compiling.
            yield measure(workload(series, days + 1), baseline, 1 if number else 3)

    header = ["Series × days", "Full run", "Against the baseline", "Peak memory"]
    print_table([*header, "Bytes a point", "One new day", "Same rows as a full run"], rows())


if __name__ == "__main__":
    main()
