"""`tapewatch detect`, stored to stored and with all defaults, against the NumPy baseline."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import parser, print_table
from benchmarks.workloads import add_days, cost_of
from benchmarks.yardstick.baseline import points_per_second, workload
from engine import Workspace

SIZES = [(10_000, 1_000), (100_000, 1_000), (10_000, 10_000)]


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


def _bytes_in(folder: Path, content: str) -> int:
    return sum(file.stat().st_size for file in folder.rglob(f"*-{content}-*.parquet"))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--small", action="store_true", help="leave out the tenfold sizes")
    options = arguments.parse_args()
    baseline = max(points_per_second() for _ in range(3))
    print(f"The baseline does {baseline:,.0f} points a second.\n")

    def rows() -> Iterator[list[str]]:
        for number, (series, days) in enumerate(SIZES[:1] if options.small else SIZES):
            # The best of three also leaves out the one-off compiling.
            yield measure(workload(series, days + 1), baseline, 1 if number else 3)

    header = ["Series × days", "Full run", "Against the baseline", "Peak memory"]
    print_table([*header, "Bytes a point", "One new day", "Same rows as a full run"], rows())


if __name__ == "__main__":
    main()
