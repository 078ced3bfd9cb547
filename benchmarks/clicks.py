"""What one click costs, in time and in catalog bytes, after few labels and after many."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import parser, print_table
from engine import Selection, Workspace

LABELS = (100, 1_000, 10_000)
CLICKS = 60
_FRAMES, _ROWS = 200, 4000


def noisy_desk(folder: str) -> Workspace:
    """Simulated series with heavy tails, under `classic`: there are flags enough to label."""
    value = 100 + np.random.default_rng(0).standard_t(2.5, _FRAMES * _ROWS)
    times = np.tile(pd.date_range("2024-03-04", periods=_ROWS, freq="min"), _FRAMES)
    frames = np.repeat([f"F{number}" for number in range(_FRAMES)], _ROWS)
    workspace = Workspace(folder)
    rows = pd.DataFrame({"time": times, "key": frames, "Count": value})
    workspace.initializer.add("Desk", rows, preset="classic")
    workspace.detector.run()
    return workspace


def click_cost(labels: int) -> tuple[float, float]:
    """Median seconds and mean bytes. A flag is real the more often, the stronger it is."""
    with tempfile.TemporaryDirectory() as folder:
        workspace, random = noisy_desk(folder), np.random.default_rng(1)
        flags = workspace.browser.anomalies(Selection(kinds=["pulse"]), limit=10**6).rows
        flags = flags.sample(labels + CLICKS + 1, random_state=0)
        is_real = flags["severity"] + random.normal(0, 5, len(flags)) > 70
        flags["label"] = np.where(is_real, "anomaly", "normal")
        flags[:labels].to_csv(path := Path(folder) / "labels.csv", index=False)
        workspace.detector.train_assembler("Desk", path)

        catalog, laps, sizes = Path(folder) / "store/catalog.sqlite", [], []
        for flag in flags[labels:].itertuples():
            start = time.perf_counter()
            workspace.feedback.label([(("Desk", flag.frame, "Count"), flag.time)], flag.label)
            workspace.feedback.learn("Desk")
            laps.append(time.perf_counter() - start)
            sizes.append(catalog.stat().st_size)
        return float(np.median(laps)), (sizes[-1] - sizes[0]) / CLICKS


def main() -> None:
    parser(__doc__).parse_args()
    costs = np.array([click_cost(labels) for labels in LABELS])
    rows = [
        (
            f"{labels:,}",
            f"{1000 * lap:.0f} ms",
            f"{slower:.1f}×",
            f"{size:,.0f} bytes",
            f"{more:.1f}×",
        )
        for labels, (lap, size), (slower, more) in zip(LABELS, costs, costs / costs[0], strict=True)
    ]
    print_table(["Labels", "A click takes", "Ratio", "And stores", "Ratio"], rows)


if __name__ == "__main__":
    main()
