"""Stored workspaces of the baseline's workload, and timed commands on them."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from engine import Workspace

TAPEWATCH = Path(sys.executable).with_name("tapewatch")
FIRST_DAY = "1995-01-01"
_POINTS_AT_ONCE = 20_000_000


def frame_name(number: int) -> str:
    return f"GW{number % 20:02}.M{number:06}"


def add_days(workspace: Workspace, values: np.ndarray, first_day: int = 0) -> None:
    """`values` has a row for each frame and a column for each day."""
    frames = pd.Categorical([frame_name(number) for number in range(len(values))])
    days = pd.date_range(FIRST_DAY, periods=first_day + values.shape[1])[first_day:]
    step = max(_POINTS_AT_ONCE // len(values), 1)
    for start in range(0, len(days), step):
        some = values[:, start : start + step]
        table = {
            "Date": np.tile(days[start : start + step], len(values)),
            "StrKey": frames.repeat(some.shape[1]),
            "Count": some.ravel(),
        }
        workspace.initializer.add("Orders", pd.DataFrame(table), time="Date", key="StrKey")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost_of(*words: object) -> Cost:
    """One `tapewatch` process from start to exit, and its peak memory."""
    # A child's peak starts at its parent's size, so a small process in between does the measuring.
    measuring = [sys.executable, "-c", _MEASURE, str(TAPEWATCH), *map(str, words)]
    seconds, kilobytes = subprocess.check_output(measuring, text=True).split()
    return Cost(float(seconds), int(kilobytes) / 1024)


_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
