"""What the benchmarks share: their arguments, timing and table printing."""

import argparse
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any


def parser(about: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    """A benchmark's arguments. With `data`, they include the folder of public data."""
    arguments = argparse.ArgumentParser(description=about)
    if data:
        default = os.environ.get("TAPEWATCH_DATA")
        meaning = "the folder of public data, laid out as docs/benchmarks.md says"
        arguments.add_argument(
            "--data", type=Path, default=default, required=not default, help=meaning
        )
    return arguments


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    """In a process of its own, so that what came before does not count towards its memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
