"""What the benchmarks share: their arguments, the outside scorers, timing and table printing."""

import argparse
import importlib.util
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from types import ModuleType


def parser(
    about: str | None, *, data: bool = False, yardstick: bool = False
) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=about)
    folders = [
        (data, "data", "the folder that holds the public data sets"),
        (yardstick, "yardstick", "the folder that holds baseline.py, events.py and nab.py"),
    ]
    for wanted, name, meaning in folders:
        if wanted:
            default = os.environ.get(f"TAPEWATCH_{name.upper()}")
            arguments.add_argument(
                f"--{name}", type=Path, default=default, required=not default, help=meaning
            )
    return arguments


def load_yardstick(folder: Path, name: str) -> ModuleType:
    """Import a scorer or baseline that is kept outside the project."""
    spec = importlib.util.spec_from_file_location(f"yardstick_{name}", folder / f"{name}.py")
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
