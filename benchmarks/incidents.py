"""How well the incident list tells of faults: on the simulated exchange, and on real systems."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import parser, print_table
from benchmarks.yardstick import events, venue
from engine import Workspace

SEEDS = range(101, 106)  # nothing was fitted on these
VARIANTS: dict[str, dict[str, Any]] = {
    "As it comes": {},
    "Twice the noise": {"noise": 2.0},
    "3 gateways, 15 members": {"gateways": 3, "members": 15},
}


@contextmanager
def detected(rows: Any, **options: Any) -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        workspace.initializer.add("System", rows, **options)
        workspace.detector.run()
        yield workspace


def on_venue(seed: int, **shape: Any) -> dict[str, float]:
    rows, planted = venue.simulate(seed, **shape)
    with detected(rows, time="Time", key=venue.KEYS) as workspace:
        return venue.score(rows, planted, workspace.incidents.table())


def venue_row(name: str, shape: dict[str, Any]) -> list[str]:
    mean = pd.DataFrame([on_venue(seed, **shape) for seed in SEEDS]).mean()
    calm = [on_venue(seed, faults=False, **shape)["needless_per_session"] for seed in SEEDS]
    shares = (f"{mean[column]:.0%}" for column in ("named", "end_timed"))
    delay = f"{mean['median_delay_minutes']:.1f} min"
    return [name, f"{mean['f1']:.3f}", *shares, delay, f"{np.mean(calm):.2f}"]


def on_labelled(folder: Path) -> dict[str, float]:
    """Each file is one frame in a workspace of its own, scored from its first labelled row."""
    tallies = []
    for path in sorted(folder.glob("*.parquet")):
        table = pd.read_parquet(path)
        label = table.pop("label").to_numpy()
        with detected(table, time="t", key="none") as workspace:
            rows = table["t"].searchsorted(workspace.incidents.table()["time"].to_numpy())
        tallies.append(events.tally(label == 1, rows, int((label >= 0).argmax())))
    return events.score(tallies)


def halts(folder: Path) -> list[list[str]]:
    bars = pd.read_parquet(folder / "bars.parquet")
    with detected(bars, time="t", key="key", values="volume") as workspace:
        table = workspace.incidents.table()
    table = table.sort_values("severity", ascending=False, ignore_index=True)
    rate = len(table) / ((bars["t"].max() - bars["t"].min()) / pd.Timedelta("1D"))
    found = []
    for start, end in pd.read_csv(folder / "halts.csv", parse_dates=[0, 1]).to_numpy():
        told = table[table["time"].between(start, end)]
        spans = ", ".join(f"{one.since:%H:%M} to {one.ended:%H:%M}" for one in told.itertuples())
        ranks = ", ".join(map(str, told.index + 1))
        halt = f"{pd.Timestamp(start):%F %R} to {pd.Timestamp(end):%R}"
        found.append([halt, ranks, spans, f"{rate:.1f}"])
    return found


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--only", choices=["exchange", "real"], help="leave out the other part")
    options = arguments.parse_args()
    if options.only != "real":
        header = ["Simulated exchange", "F1", "Scope named", "End timed", "Median delay"]
        rows = (venue_row(*variant) for variant in VARIANTS.items())
        print_table([*header, "Needless a day, with no fault"], rows)
    if options.only != "exchange":
        scores = {name: on_labelled(options.data / name) for name in ("services", "machines")}
        figures = ("f1", "precision", "recall")
        rows = ([name, *(f"{score[f]:.2f}" for f in figures)] for name, score in scores.items())
        print_table(["Real systems", "F1", "Precision", "Recall"], rows)
        header = ["Halt", "Rank", "Told as", "Incidents a day"]
        print_table(header, halts(options.data / "binance-minutes"))


if __name__ == "__main__":
    main()
