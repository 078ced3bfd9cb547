"""Bucketing large logs: time and memory, an append against a first reading, and FIX parsing."""

import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import simplefix

from benchmarks.harness import apart, parser, print_table
from engine import Workspace

FILES = 4  # one for each gateway, so that all cover the same times
_PER_SECOND = 1000
_AT_ONCE = 1_000_000
_OPEN = pd.Timestamp("2024-03-05").value
_MEMBERS = pa.array([f"M{number}" for number in range(50)])
_PEER_MESSAGES = 50_000


def _times(numbers: range) -> np.ndarray:
    gaps = np.random.default_rng(numbers.start).random(len(numbers))
    return _OPEN + ((np.arange(numbers.start, numbers.stop) + gaps) * 1e9 / _PER_SECOND).astype(int)


def append_orders(folder: Path, numbers: range) -> None:
    """Simulated orders, dealt out to the gateways' files."""
    random = np.random.default_rng(numbers.start)
    for gateway in range(FILES):
        sent = _times(numbers)[gateway::FILES]
        columns = {
            "time": pa.array(sent, pa.timestamp("ns")),
            "gateway": pa.repeat(f"GW{gateway}", len(sent)),
            "member": _MEMBERS.take(random.integers(0, len(_MEMBERS), len(sent))),
            "micros": random.lognormal(5, 0.5, len(sent)).astype(int),
        }
        options = pyarrow.csv.WriteOptions(include_header=not numbers.start, quoting_style="none")
        with (folder / f"gateway{gateway}.csv").open("ab") as file:
            pyarrow.csv.write_csv(pa.table(columns), file, options)


def append_fix(folder: Path, numbers: range) -> None:
    """Simulated messages. Every second one answers the order before it."""
    place = np.arange(numbers.start, numbers.stop)
    is_order, member = place % 2 == 0, _MEMBERS.take(place // 2 % len(_MEMBERS))
    stamps = pc.strftime(pa.array(_times(numbers) // 1000, pa.timestamp("us")), "%Y%m%d-%H:%M:%S")
    lines = pc.binary_join_element_wise(
        *("8=FIX.4.4|9=150|35=", pc.if_else(is_order, "D", "8"), "|34=1|49="),
        *(pc.if_else(is_order, member, "VENUE"), "|52=", stamps, "|56="),
        *(
            pc.if_else(is_order, "VENUE", member),
            "|1=ACCOUNT|11=",
            pa.array(place // 2).cast("str"),
        ),
        *("|21=1|38=100|40=2|44=101.25|54=1|55=ABC|59=0|60=", stamps, "|10=000|\n", ""),
    )
    with (folder / "fix.log").open("a") as file:
        file.write("".join(lines.to_pylist()).replace("|", "\x01"))


def in_turns(count: int) -> Iterator[range]:
    return (range(at, min(at + _AT_ONCE, count)) for at in range(0, count, _AT_ONCE))


def measure(folder: Path, count: int, is_fix: bool) -> list[str]:
    initializer, logs = Workspace(folder / "desk").initializer, folder / "logs"
    start, cpu = time.perf_counter(), time.process_time()
    initializer.add("Orders", logs, bucket="1min", **{} if is_fix else {"values": "micros"})
    first, cpu = time.perf_counter() - start, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    size = sum(file.stat().st_size for file in logs.iterdir()) / 2**20
    (append_fix if is_fix else append_orders)(logs, range(count, count + 60 * _PER_SECOND))
    start = time.perf_counter()
    [update] = initializer.update()
    assert update.added
    later = time.perf_counter() - start
    name = f"{count:,} {'FIX messages' if is_fix else 'orders in CSV'}, {size:,.0f} MB"
    return [name, f"{first:.1f} s", f"{count / cpu:,.0f}", f"{peak:,.0f} MB", f"{later:.2f} s"]


def peer_rate(path: Path) -> float:
    """Messages a CPU second. It only parses them."""
    peer = simplefix.FixParser()
    with path.open("rb") as file:
        lines = [next(file) for _ in range(_PEER_MESSAGES)]
    start = time.process_time()
    for line in lines:
        peer.append_buffer(line.rstrip(b"\n"))
        assert peer.get_message()
    return len(lines) / (time.process_time() - start)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--orders", type=int, default=100_000_000)
    arguments.add_argument("--messages", type=int, default=5_000_000)
    options, rows = arguments.parse_args(), []
    for count, append in ((options.orders, append_orders), (options.messages, append_fix)):
        with tempfile.TemporaryDirectory() as name:
            (logs := Path(name) / "logs").mkdir()
            for numbers in in_turns(count):
                append(logs, numbers)
            rows.append(apart(measure, Path(name), count, append is append_fix))
            if append is append_fix:
                rows.append(
                    ["simplefix, parsing only", "", f"{peer_rate(logs / 'fix.log'):,.0f}", "", ""]
                )
    print_table(["Log", "`add`", "Events a CPU second", "Peak memory", "A further minute"], rows)


if __name__ == "__main__":
    main()
