"""Small workspaces with planted truth, and ways to run the commands."""

import io
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import Workspace
from engine.cli import run

CHECKOUT = Path(__file__).resolve().parents[2]
ORDERS = CHECKOUT / "data" / "orders.csv"
COMMAND = [sys.executable, "-c", "from dashboard.cli import main; main()"]


def noise(frames=6, days=120, seed=0, start="2020-01-01", step="D", spikes=0.01):
    """`Count` is about 100 times the frame's number, and five times that at a spike."""
    rng = np.random.default_rng(seed)
    names = [f"F{n}" for n in range(1, frames + 1)] if isinstance(frames, int) else frames
    levels = 100 * np.arange(1, len(names) + 1)[:, None]
    counts = rng.normal(1, 0.05, (len(names), days)) * levels
    return pd.DataFrame(
        {
            "Date": np.tile(pd.date_range(start, periods=days, freq=step), len(names)),
            "StrKey": np.repeat(names, days),
            "Count": np.where(rng.random(counts.shape) < spikes, 5 * counts, counts)
            .round(2)
            .ravel(),
        }
    )


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def start(workspace, *words, **options):
    """The command in a process of its own."""
    command = [*COMMAND, "--workspace", str(workspace.path), *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=CHECKOUT, **pipes | options)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out), dtype={"frame": str}, keep_default_na=False)


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """No test reads or writes the developer's own saved passwords or workspace."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.getbasetemp() / "config"))
    monkeypatch.delenv("TAPEWATCH_WORKSPACE", raising=False)


@pytest.fixture
def ws(tmp_path):
    """A workspace that does not exist yet."""
    return Workspace(tmp_path / "desk")


@pytest.fixture
def orders(ws):
    """The sample orders, detected. data/README.md says what is planted in them."""
    ws.initializer.add("Orders", ORDERS)
    ws.detector.run()
    return ws


@pytest.fixture
def tapewatch(ws, capsys):
    """Runs a command on `ws`, in this process."""

    def command(*words):
        capsys.readouterr()
        status = run(["--workspace", str(ws.path), *map(str, words)])
        return Outcome(status, *capsys.readouterr())

    return command


def repeating_spikes(workspace):
    """Eight incidents, of which only F1's four rises are repeats. Gives their ids, oldest first."""
    planted = {"F1 up": [60, 110, 160, 210], "F1 down": [85, 185], "F2 up": [135, 235]}
    rows = noise(3, days=260, spikes=0)
    days = rows["Date"].unique()
    for name, numbers in planted.items():
        frame, direction = name.split()
        is_hit = (rows["StrKey"] == frame) & rows["Date"].isin(days[numbers])
        rows.loc[is_hit, "Count"] *= 6 if direction == "up" else 0.1
    workspace.initializer.add("Orders", rows, time="Date", key="StrKey")
    workspace.detector.run()
    table = workspace.incidents.table()
    by_day = dict(zip(pd.to_datetime(table["time"]), table["id"], strict=True))
    return {name: [by_day[day] for day in pd.to_datetime(days[n])] for name, n in planted.items()}
