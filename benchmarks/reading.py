"""Reading a large clean CSV file, against pyarrow's own reader.

Tapewatch's time includes guessing the columns, coding the keys and checking for repeated stamps.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import best_seconds, parser, print_table
from engine.core.arrays import Ints
from engine.ingest import read_source
from engine.ingest.sources.registry import SourceSettings

FRAMES = 1000
ORDERS: dict[str, Callable[[int], Ints]] = {
    "by time": np.arange,
    "by key": lambda rows: np.argsort(np.arange(rows) % FRAMES, kind="stable"),
    "shuffled": np.random.default_rng(1).permutation,
}


def write_file(path: Path, rows: Ints) -> None:
    """Simulated minute rows: a time, a key and three values."""
    random = np.random.default_rng(0)
    keys = pa.array([f"GW{number % 8}.MEMBER{number}" for number in range(FRAMES)])
    table = {
        "Time": pa.array(1_700_000_040 + rows // FRAMES * 60, pa.timestamp("s")),
        "StrKey": keys.take(rows % FRAMES),
        "Count": random.poisson(300, len(rows)),
        "Mean": random.lognormal(3, 0.4, len(rows)).round(3),
        "P99": random.lognormal(5, 0.6, len(rows)).round(3),
    }
    pyarrow.csv.write_csv(pa.table(table), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def read_with_tapewatch(path: Path, rows: int) -> None:
    assert sum(map(len, read_source(SourceSettings(paths=(str(path),))).batches)) == rows


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--rows", type=int, default=10_000_000)
    rows = arguments.parse_args().rows
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        for name, order in ORDERS.items():
            write_file(path, order(rows))
            peer = best_seconds(partial(pyarrow.csv.read_csv, path))
            own = best_seconds(partial(read_with_tapewatch, path, rows))
            results.append([f"{rows:,} {name}", f"{peer:.2f}", f"{own:.2f}", f"{own / peer:.1f}"])
    print_table(["Rows", "pyarrow, s", "Tapewatch, s", "Ratio"], results)


if __name__ == "__main__":
    main()
