"""How good the alerts are: the defaults, the classic preset, and each idea switched off in turn.

Every figure comes from the public `scan`, and is scored by `benchmarks/yardstick`.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.corpora import PACES, Corpus, labelled_corpora, noise_rate, noise_tables
from benchmarks.harness import parser, print_table
from benchmarks.yardstick import situations
from engine import scan

Options = dict[str, Any]


def _off(table: str, key: str = "enabled") -> Options:
    return {"detection": {table: {key: False}}}


VARIANTS: dict[str, Options] = {
    "Defaults": {},
    "`classic` preset": {"preset": "classic"},
    "No rhythms": _off("seasonality"),
    "No spikes": _off("alerts", "spikes"),
    "No records": _off("alerts", "records"),
    "No levels": _off("pattern", "levels"),
    "No shapes": _off("pattern", "shapes"),
    "No gaps": _off("gap"),
}
DAX_HEADER = ["Alerts on expiry days", "VW 2015-09-21", "Shares on 2016-06-24"]
# The constants were fitted on other seeds.
NOISE_SEED, SITUATION_SEEDS = 200, range(200, 205)


def alerts_of(table: pd.DataFrame, **options: Any) -> pd.DataFrame:
    return scan(table, time="time", key="frame", values=["value"], alerts_only=True, **options)


def dax_figures(data: Path, options: Options) -> Iterator[object]:
    folder = data / "dax-daily"
    alerts = scan(folder, values=["Volume"], calendar="XETR", alerts_only=True, **options)
    time = alerts["time"]
    third_friday = (time.dt.day_of_week == 4) & time.dt.day.between(15, 21)
    yield f"{(third_friday & (time.dt.month % 3 == 0)).mean():.1%} of {len(alerts):,}"
    yield "yes" if alerts["frame"][time == "2015-09-21"].str.startswith("VOW").any() else "no"
    yield alerts["frame"][time == "2016-06-24"].nunique()


def measure(name: str, corpora: list[Corpus], data: Path) -> list[object]:
    scores = (corpus.score(partial(alerts_of, **VARIANTS[name])) for corpus in corpora)
    return [name, *(f"{score:.3f}" for score in scores), *dax_figures(data, VARIANTS[name])]


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--defaults-only", action="store_true", help="leave out the variants")
    chosen = arguments.parse_args()
    corpora, names = labelled_corpora(chosen.data), list(VARIANTS)
    rows = (measure(name, corpora, chosen.data) for name in names[: chosen.defaults_only or None])
    print_table(["Variant", *(corpus.name for corpus in corpora), *DAX_HEADER], rows)

    rates = defaultdict(list)
    for name, _, table in noise_tables(100, NOISE_SEED):
        rates[name].append(f"{noise_rate(table, alerts_of):.2f}")
    print()
    print_table(["Alerts in 2,000 points", *PACES], ([name, *row] for name, row in rates.items()))
    print(
        f"\n{situations.run(situations.CASES, SITUATION_SEEDS):.1%} of the situations' runs hold."
    )


if __name__ == "__main__":
    main()
