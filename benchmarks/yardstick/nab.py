"""The NAB score (Lavin and Ahmad, 2015) of a set of alerts.

    python -m benchmarks.yardstick.nab ALERTS.csv --data DIR

ALERTS.csv has a row per alert, with the columns `frame` (a file's name without
its ending) and `time`. The alerts are scored as they are: no threshold is
searched for.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import parser

PROFILES = {  # cost of a false alert, cost of a missed window
    "standard": (0.11, 1.0),
    "low_fp": (0.22, 1.0),
    "low_fn": (0.11, 2.0),
}


@dataclass(frozen=True)
class Case:
    """One series, with its labelled windows as inclusive row ranges."""

    name: str
    group: str
    table: pd.DataFrame
    windows: list[tuple[int, int]]

    @property
    def probation(self) -> int:
        """How many rows at the start are for learning and are not scored."""
        return min(int(0.15 * len(self.table)), 750)


def cases(corpus: Path) -> Iterator[Case]:
    """The series in the folder that holds `windows.json`."""
    for path, spans in json.loads((corpus / "windows.json").read_text()).items():
        table = pd.read_csv(corpus / path, parse_dates=["timestamp"])
        rows = [[int(np.argmax(table["timestamp"] == pd.Timestamp(t))) for t in s] for s in spans]
        yield Case(Path(path).stem, Path(path).parent.name, table, [(a, b) for a, b in rows])


def _credit(position: np.ndarray | float) -> np.ndarray:
    return np.where(position > 3, -1.0, 2 / (1 + np.exp(5 * np.minimum(position, 3))) - 1)


def tally(case: Case, alerts: np.ndarray) -> np.ndarray:
    """[credit for hits, windows hit, windows, weighted false alerts, false alerts]."""
    rows = np.unique(alerts)
    rows = rows[rows >= case.probation]
    false = np.ones(len(rows))
    credit = hit = windows = 0.0
    for first, last in case.windows:
        width = last - first + 1
        inside = (rows >= first) & (rows <= last)
        after = rows > last
        false[inside] = 0
        false[after] = -_credit((rows[after] - last) / max(width - 1, 1))
        windows += last >= case.probation
        if inside.any():
            hit += 1
            credit += float(_credit((rows[inside][0] - last - 1) / width) / _credit(-1.0))
    return np.array([credit, hit, windows, false.sum(), (false > 0).sum()])


def score(corpus: list[Case], alerts: Mapping[str, np.ndarray]) -> dict[str, float]:
    """Each profile's score: 0 for no alerts, 100 for a perfect detector."""
    none = np.array([], dtype=int)
    credit, hit, windows, cost, false = sum(tally(c, alerts.get(c.name, none)) for c in corpus)
    result = {
        name: 100 * (credit - fp * cost + fn * hit) / (windows * (1 + fn))
        for name, (fp, fn) in PROFILES.items()
    }
    return result | {"windows_hit": hit, "windows": windows, "false_alerts": false}


def rows_of(corpus: list[Case], alerts: pd.DataFrame) -> dict[str, np.ndarray]:
    """Turn alerts given by time into row numbers; a repeated time counts once."""
    times = pd.to_datetime(alerts["time"].astype(str).str[:19].str.replace("T", " "))
    return {
        c.name: np.flatnonzero(
            c.table["timestamp"].isin(times[alerts["frame"] == c.name])
            & ~c.table["timestamp"].duplicated()
        )
        for c in corpus
    }


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("alerts", type=Path, help="a CSV file with `frame` and `time`")
    options = arguments.parse_args()
    loaded = list(cases(options.data / "nab"))
    result = score(loaded, rows_of(loaded, pd.read_csv(options.alerts)))
    print(" ".join(f"{name}={value:.1f}" for name, value in result.items()))


if __name__ == "__main__":
    main()
