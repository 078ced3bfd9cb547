"""What a round of the watch costs: update from an SQLite table, detect, incidents and messages."""

import resource
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.harness import apart, parser, print_table
from engine import Workspace

SESSION = 510  # minutes of a trading day, from 09:00
ROUNDS = 24  # in which each partition, and the system layer, saves its state once
KEY = ["Gateway", "Member", "Product"]
SERIES = ["Orders", "Trades", "Rejects", "Latency"]
_GATEWAYS, _PRODUCTS = 10, 5
_POINTS_AT_ONCE = 10_000_000
_FAULT_EVERY, _FAULT_MINUTES = 170, 10


class Cost(NamedTuple):
    """In seconds."""

    wall: float
    cpu: float


@dataclass(frozen=True)
class Desk:
    """A simulated exchange. Three times a day, one gateway is slow for ten minutes."""

    series: int
    days: int  # of history
    first_day: str

    @classmethod
    def ending_lately(cls, series: int, days: int, rounds: int = ROUNDS) -> "Desk":
        """Just early enough for the rounds' minutes to lie in the past."""
        back = days + rounds // SESSION + 1
        return cls(series, days, str(np.busday_offset("today", -back, roll="backward")))

    def rows(self, minutes: range) -> pd.DataFrame:
        """`minutes` count the trading minutes since the first day's open."""
        frame, minute = np.arange(self.series // len(SERIES)), np.array(minutes)[:, None]
        codes = frame % _GATEWAYS, frame // (_GATEWAYS * _PRODUCTS), frame // _GATEWAYS % _PRODUCTS
        size = np.random.default_rng(0).lognormal(3.5, 1, len(frame))
        random = np.random.default_rng(minutes.start + 1)
        smile = 1 + 2 * (minute % SESSION / SESSION - 0.5) ** 2
        orders = random.poisson(size * smile * random.lognormal(0, 0.05, minute.shape))
        is_slow = (minute + 140) % _FAULT_EVERY < _FAULT_MINUTES
        is_slow = is_slow & (codes[0] == minute // _FAULT_EVERY % _GATEWAYS)
        latency = (random.lognormal(5, 0.1, orders.shape) * np.where(is_slow, 2, 1)).round(1)
        figures = orders, random.binomial(orders, 0.3), random.binomial(orders, 0.02), latency
        day, within = np.divmod(minute.ravel(), SESSION)
        days = np.busday_offset(self.first_day, day, roll="forward")
        stamps = (days + (9 * 60 + within).astype("m8[m]")).astype("M8[s]")
        key = {
            name: pd.Categorical([f"{name[0]}{code}" for code in own])[np.tile(frame, len(minute))]
            for name, own in zip(KEY, codes, strict=True)
        }
        values = {name: own.ravel() for name, own in zip(SERIES, figures, strict=True)}
        return pd.DataFrame({"Time": stamps.repeat(len(frame))} | key | values)

    def append(self, folder: Path, minutes: range) -> None:
        _insert(folder, self.rows(minutes))

    def build(self, folder: Path, **settings: object) -> None:
        """Only the last day is in the table, since that is all that a round may read again."""
        workspace, last_day = Workspace(folder), (self.days - 1) * SESSION
        step = max(_POINTS_AT_ONCE // self.series, 1)
        for first in range(0, last_day, step):
            rows = self.rows(range(first, min(first + step, last_day)))
            workspace.initializer.add("Desk", rows, time="Time", key=KEY)
        self.append(folder, range(last_day, last_day + SESSION))
        source = {"url": f"sqlite:///{folder / 'desk.sqlite'}", "table": "Minutes"}
        workspace.initializer.add("Desk", time="Time", key=KEY, **source, **settings)
        workspace.detector.run()

    def rounds(self, folder: Path, count: int) -> Iterator[Cost]:
        """A new minute for each."""
        watch = Workspace(folder).watch(wait_for_late_rows=0, log=lambda line: None)
        for minute in range(self.days * SESSION, self.days * SESSION + count):
            self.append(folder, range(minute, minute + 1))
            wall, cpu = time.perf_counter(), time.process_time()
            watch.run_once()
            yield Cost(time.perf_counter() - wall, time.process_time() - cpu)


def measure_rounds(desk: Desk, folder: Path) -> list[str]:
    """After the usual rounds come one with a new frame, and one with an old correction."""
    rounds = desk.rounds(folder, 1 + ROUNDS + 2)
    next(rounds)  # it imports, and loads the kernels
    usual = np.array(list(islice(rounds, ROUNDS)))
    minute = desk.days * SESSION + 1 + ROUNDS
    _insert(folder, desk.rows(range(minute, minute + 1))[:1].assign(Member="New"))
    new_frame = next(rounds)
    _correct(folder, desk.rows(range(minute - 180, minute - 179))["Time"][0])
    costs = usual.mean(axis=0), usual.max(axis=0), new_frame, next(rounds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    seconds = (f"{cpu:.1f} s ({wall:.1f} s)" for wall, cpu in costs)
    return [f"{desk.series:,} × {desk.days}", *seconds, f"{peak:,.0f} MB"]


def measure_at_length(folder: Path, count: int) -> Iterator[list[str]]:
    """A row for each fifth of the rounds, with the most that there was of each thing."""
    desk, store = Desk.ending_lately(series=24, days=4, rounds=count), folder / "store"
    Workspace(folder).configure({"store": {"partitions": 1}})
    desk.build(folder, keep="3d", overlap="10min")
    rounds = desk.rounds(folder, count)
    for fifth in range(1, 6):
        cpu, most = [], np.zeros(4)
        for cost in islice(rounds, count // 5):
            files = [file.stat().st_size for file in store.rglob("*.parquet")]
            resident = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
            sizes = len(files), sum(files), (store / "catalog.sqlite").stat().st_size, resident
            cpu.append(cost.cpu)
            most = np.maximum(most, sizes)
        megabytes = (f"{size / 2**20:,.2f} MB" for size in most[1:])
        yield [f"{fifth * count // 5:,}", f"{most[0]:.0f}", *megabytes, f"{np.mean(cpu):.3f} s"]


def _correct(folder: Path, stamp: pd.Timestamp) -> None:
    """Change a member's rows and store that, so that the next round need not wait for its slice."""
    change = "UPDATE Minutes SET Orders = 1 WHERE Time = ? AND Member = 'M0'"
    with closing(sqlite3.connect(folder / "desk.sqlite")) as database, database:
        database.execute(change, [str(stamp)])
    Workspace(folder).initializer.update()


def _insert(folder: Path, rows: pd.DataFrame) -> None:
    with closing(sqlite3.connect(folder / "desk.sqlite")) as database, database:
        rows.to_sql("Minutes", database, if_exists="append", index=False)
        database.execute("CREATE INDEX IF NOT EXISTS by_time ON Minutes (Time)")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--series", type=int, default=10_000)
    arguments.add_argument("--days", type=int, default=20, help="trading days of history")
    arguments.add_argument("--long", type=int, metavar="ROUNDS", help="so many on a small desk")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if options.long:
            header = ["Rounds", "Files", "Their size", "Catalog", "Memory", "CPU time a round"]
            print_table(header, measure_at_length(folder, options.long))
            return
        desk = Desk.ending_lately(options.series, options.days)
        apart(desk.build, folder)
        header = ["Series × days", "Mean", "Worst", "A new frame", "A correction", "Peak memory"]
        print_table(header, [apart(measure_rounds, desk, folder)])


if __name__ == "__main__":
    main()
