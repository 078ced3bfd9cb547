"""How good the alerts are: the defaults, the classic preset, and each idea switched off in turn.

Every figure comes from the public `scan`, and is scored by `benchmarks/yardstick`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import parser, print_table
from benchmarks.yardstick import events, nab
from engine import scan

Options = dict[str, Any]


def _off(table: str, key: str = "enabled") -> Options:
    return {"detection": {table: {key: False}}}


VARIANTS: dict[str, Options] = {
    "Defaults": {},
    "`classic` preset": {"preset": "classic"},
    "No seasonality": _off("seasonality"),
    "No unseasonal levels": _off("seasonality", "unseasonal"),
    "No spike alerts": _off("alerts", "spikes"),
    "No record alerts": _off("alerts", "records"),
    "No long-run levels": _off("pattern", "levels"),
    "No shapes": _off("pattern", "shapes"),
    "No gaps": _off("gap"),
    "No mean changes or trends": {
        "detection": {"mean_change": {"enabled": False}, "trend": {"enabled": False}}
    },
    "No quiet period": {"detection": {"alerts": {"quiet_points": 0}}},
}
NOISES = {
    "normal": lambda random, size: random.normal(100, 10, size),
    "log-normal": lambda random, size: random.lognormal(0, 1, size),
    "Poisson 0.5": lambda random, size: random.poisson(0.5, size),
    "Poisson 100": lambda random, size: random.poisson(100, size),
}
PACES = {"daily": "D", "hourly": "h", "minutes": "min"}
NOISE_SERIES, NOISE_POINTS, WARM_UP = 100, 2000, 100
HEADER = [
    "Variant",
    "NAB standard",
    "KPI event F1",
    "Alerts on expiry days",
    "VW 2015-09-21",
    "Shares on 2016-06-24",
    "Noise alerts per 2,000, worst case",
]


@dataclass(frozen=True)
class Corpora:
    data: Path

    def nab_score(self, options: Options) -> str:
        cases = list(nab.cases(self.data / "nab"))
        files = [str(self.data / "nab" / case.group / f"{case.name}.csv") for case in cases]
        alerts = scan(files, alerts_only=True, **options)
        return f"{nab.score(cases, nab.rows_of(cases, alerts))['standard']:.1f}"

    def kpi_score(self, options: Options) -> str:
        tallies = []
        for path in sorted((self.data / "kpi").glob("*.csv.gz")):
            table = pd.read_csv(path)
            table["timestamp"] = pd.to_datetime(table["timestamp"], unit="s")
            alerts = scan(table[["timestamp", "value"]], alerts_only=True, **options)
            rows = np.flatnonzero(table["timestamp"].isin(alerts["time"]))
            tallies.append(events.tally(table["label"].fillna(0).to_numpy(), rows))
        return f"{events.score(tallies)['f1']:.3f}"

    def dax_figures(self, options: Options) -> Iterator[object]:
        folder = self.data / "dax-daily"
        alerts = scan(folder, values=["Volume"], calendar="XETR", alerts_only=True, **options)
        time = alerts["time"]
        third_friday = (time.dt.day_of_week == 4) & time.dt.day.between(15, 21)
        yield f"{(third_friday & (time.dt.month % 3 == 0)).mean():.1%} of {len(alerts):,}"
        yield "yes" if alerts["frame"][time == "2015-09-21"].str.startswith("VOW").any() else "no"
        yield alerts["frame"][time == "2016-06-24"].nunique()


def noise_rates(options: Options) -> dict[str, float]:
    """Alerts per 2,000 points after the warm-up, for each kind of simulated noise at each pace."""
    rates = {}
    for pace, frequency in PACES.items():
        time = pd.date_range("2015-01-05", periods=NOISE_POINTS, freq=frequency)
        for name, draw in NOISES.items():
            values = draw(np.random.default_rng(0), (NOISE_POINTS, NOISE_SERIES))
            table = pd.DataFrame(values, time).add_prefix("s").reset_index(names="time")
            alerts = scan(table, time="time", alerts_only=True, **options)
            count = (alerts["time"] >= time[WARM_UP]).sum()
            rates[f"{name}, {pace}"] = 2000 * count / values[WARM_UP:].size
    return rates


def measure(name: str, corpora: Corpora) -> list[object]:
    options = VARIANTS[name]
    worst, rate = max(noise_rates(options).items(), key=lambda item: item[1])
    scores = corpora.nab_score(options), corpora.kpi_score(options)
    return [name, *scores, *corpora.dax_figures(options), f"{rate:.2f} ({worst})"]


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--defaults-only", action="store_true", help="print the first row alone")
    chosen = arguments.parse_args()
    corpora = Corpora(chosen.data)
    names = list(VARIANTS)[: 1 if chosen.defaults_only else None]
    print_table(HEADER, [measure(name, corpora) for name in names])


if __name__ == "__main__":
    main()
