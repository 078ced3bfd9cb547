"""What alerts are scored on: the labelled public corpora, and simulated noise.

An alert with no row of its own, as a silence's, counts at the next row.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.yardstick import events, nab

Alerting = Callable[[pd.DataFrame], pd.DataFrame]
"""From the columns time, frame and value to the time and frame of each alert."""

NOISES = {
    "normal": lambda random, size: random.normal(100, 10, size),
    "log-normal, σ = 1": lambda random, size: random.lognormal(0, 1, size),
    "Student's t, 3 degrees": lambda random, size: 100 + 2 * random.standard_t(3, size),
    "Pareto, α = 2.5": lambda random, size: 1 + random.pareto(2.5, size),
    "Poisson 0.05": lambda random, size: random.poisson(0.05, size),
    "Poisson 0.5": lambda random, size: random.poisson(0.5, size),
    "Poisson 100": lambda random, size: random.poisson(100, size),
    "random walk": lambda random, size: random.normal(0, 1, size).cumsum(axis=1),
    "price": lambda random, size: 100 * np.exp(random.normal(0, 0.01, size).cumsum(axis=1)),
}
PACES = {"daily": "D", "hourly": "h", "minutes": "min"}
NOISE_POINTS, WARM_UP = 2000, 100


@dataclass(frozen=True)
class Corpus:
    name: str
    tables: dict[str, pd.DataFrame]  # each series' time and value
    scorer: Callable[[dict[str, np.ndarray]], float]  # from each one's alerting rows; 1 is best

    def score(self, alerting: Alerting) -> float:
        rows = {}
        for name, table in self.tables.items():  # apart, since they are no one system
            alerts = alerting(table[["time", "value"]].assign(frame=name))
            rows[name] = table["time"].searchsorted(alerts["time"].to_numpy())
        return self.scorer(rows)


def labelled_corpora(data: Path) -> list[Corpus]:
    kpi = {
        path.name: pd.read_csv(path).assign(time=lambda t: pd.to_datetime(t["timestamp"], unit="s"))
        for path in sorted((data / "kpi").glob("*.csv.gz"))
    }
    hourly = pd.read_parquet(data / "hourly-kpi/series.parquet")
    by_key = hourly.rename(columns={"t": "time", "v": "value"}).groupby("key")
    cases = list(nab.cases(data / "nab"))
    return [
        _scored_by_events("KPI", kpi),
        _scored_by_events("Hourly KPI", {str(key): table for key, table in by_key}),
        Corpus(
            "NAB",
            {case.name: case.table.rename(columns={"timestamp": "time"}) for case in cases},
            lambda rows: nab.score(cases, rows)["standard"] / 100,
        ),
    ]


def _scored_by_events(name: str, tables: dict[str, pd.DataFrame]) -> Corpus:
    labels = {key: table["label"].fillna(0).to_numpy() for key, table in tables.items()}

    def f1(rows: dict[str, np.ndarray]) -> float:
        return events.score(events.tally(labels[key], rows[key]) for key in labels)["f1"]

    return Corpus(name, tables, f1)


def noise_tables(series: int, seed: int) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each kind of noise at each pace."""
    frames = pd.Categorical(np.repeat([f"s{n}" for n in range(series)], NOISE_POINTS))
    for number, (pace, step) in enumerate(PACES.items()):
        time = np.tile(pd.date_range("2015-01-05", periods=NOISE_POINTS, freq=step), series)
        for name, draw in NOISES.items():
            value = draw(np.random.default_rng([seed, number]), (series, NOISE_POINTS))
            yield name, pace, pd.DataFrame({"time": time, "frame": frames, "value": value.ravel()})


def noise_rate(table: pd.DataFrame, alerting: Alerting) -> float:
    """Alerts in 2,000 points, after the first hundred."""
    start = table["time"].iloc[WARM_UP]
    return 2000 * (alerting(table)["time"] >= start).sum() / (table["time"] >= start).sum()
