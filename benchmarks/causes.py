"""How often the first answer of `why` is the true scope: on real incidents, and planted faults."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks.harness import best_seconds, parser, print_table
from benchmarks.yardstick import venue

_EARLIER = 200  # rows handed over before a span, which is more than `why` uses


def real_incidents(folder: Path, *, to_the_end: bool = False) -> Iterator[bool]:
    """For each incident, whether the first scope is a cause exactly as its publisher wrote it."""
    rows = pd.read_parquet(folder / "rows.parquet")
    for case in pd.read_csv(folder / "answers.csv").itertuples():
        key = case.attributes.split()
        own = rows.loc[rows["case"] == case.case, ["t", *key, "stalled", "viewers"]]
        last = None if to_the_end else case.t
        answer = engine.why(own, "stalled", case.t, last, per="viewers", time="t", key=key)
        causes = [set(cause.split("&")) for cause in case.cause.split(";")]
        yield set(answer["scope"][0].split(", ")) in causes


def planted_faults(seed: int, noise: float = 1) -> Iterator[tuple[str, bool]]:
    """For each fault and news burst, what was asked and whether the first scope has its frames."""
    rows, faults = venue.simulate(seed, noise=noise)
    frames = rows[venue.KEYS].drop_duplicates().astype(str).reset_index(drop=True)
    for fault in faults:
        series = fault.series[0]
        per = "Orders" if series == "Rejects" else None
        end = fault.end if fault.scope else fault.start + pd.Timedelta("4min")  # news fades
        first, last = rows["Time"].searchsorted([fault.start, end + pd.Timedelta("1s")])
        near = rows[max(first - _EARLIER * len(frames), 0) : last]
        answer = engine.why(near, series, fault.start, end, per=per, key=venue.KEYS)
        named = venue.covered(frames, venue.scope_of(answer.iloc[0]))
        asked = f"{series} per {per}" if per else series if fault.scope else "Orders during news"
        yield asked, named == venue.covered(frames, fault.scope)


def seconds_for(sizes: tuple[int, ...]) -> float:
    """For a full grid of dimensions of these sizes, with 30 earlier rows and a span of 5."""
    times = pd.date_range("2025-05-05 09:00", periods=35, freq="min")
    key = [f"D{number}" for number in range(len(sizes))]
    levels = [[f"v{value}" for value in range(size)] for size in sizes]
    rows = pd.MultiIndex.from_product([times, *levels], names=["t", *key]).to_frame(index=False)
    hit = (rows["t"] >= times[30]) & (rows["D0"] == "v1") & (rows["D2"] == "v0")
    rows["n"] = np.random.default_rng(0).poisson(np.where(hit, 10, 20))
    return best_seconds(lambda: engine.why(rows, "n", times[30], time="t", key=key), 1)


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    arguments.add_argument("--noise", type=float, default=1, help="of the simulated exchange")
    chosen = arguments.parse_args()
    hits = defaultdict(list)
    hits["Real incidents, their minute"] = list(real_incidents(chosen.data / "causes"))
    hits["Real incidents, from it on"] = list(
        real_incidents(chosen.data / "causes", to_the_end=True)
    )
    for seed in chosen.seeds:
        for asked, is_exact in planted_faults(seed, chosen.noise):
            hits[f"Simulated exchange, {asked}"].append(is_exact)
    print_table(
        ["Cases", "First answer exact", "Share"],
        ([name, f"{sum(own)} of {len(own)}", f"{np.mean(own):.0%}"] for name, own in hits.items()),
    )
    print()
    grids = [(5, 5, 5, 2, 2, 2), (10, 5, 5, 5, 4, 2), (10, 10, 10, 5, 5, 4)]
    print_table(
        ["Frames in six dimensions", "Seconds"],
        ([f"{np.prod(sizes):,}", f"{seconds_for(sizes):.1f}"] for sizes in grids),
    )


if __name__ == "__main__":
    main()
