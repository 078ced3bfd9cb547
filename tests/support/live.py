"""A file that grows by the minute, and a watch whose clock the test sets."""

import time

import numpy as np
import pandas as pd

from engine.workflows.live.pulse import note_round
from engine.workflows.live.watch import Watch


def minutes(gateways=6, rate=400, last="2025-03-17"):
    """Calm orders from 09:00 to 12:59, on the working days of two weeks and a bit."""
    days = pd.bdate_range(end=last, periods=12)
    times = np.add.outer(days, pd.to_timedelta(540 + np.arange(240), "min")).ravel()
    frames = [f"GW{number + 1}" for number in range(gateways)]
    rows = pd.MultiIndex.from_product([times, frames], names=["Time", "Gateway"]).to_frame(
        index=False
    )
    return rows.assign(Orders=np.random.default_rng(0).poisson(rate, len(rows)))


class Desk:
    def __init__(self, workspace, path, rows, name="Flow"):
        self.ws, self.path, self.rows, self.name = workspace, path, rows, name
        self.now, self.log = 0.0, []

    def drop(self, first, last, frame=None):
        lost = self.rows["Time"].between(first, last)
        self.rows = self.rows[~(lost & (self.rows["Gateway"] == frame) if frame else lost)]

    def write(self, before):
        text = self.rows[self.rows["Time"] < before].to_csv(index=False)
        if not self.path.exists() or self.path.read_text() != text:
            self.path.write_text(text)

    def add(self, before, **options):
        self.write(before)
        self.ws.initializer.add(self.name, self.path, time="Time", key="Gateway", **options)
        self.ws.detector.run()

    def round(self, at, rows_before=None, failing=False, zone=None):
        """One round at this time of day, in this machine's zone if none is given."""
        if failing:
            self.path.unlink(missing_ok=True)
        else:
            self.write(rows_before or at)
        self.now = pd.Timestamp(at, tz=zone).to_pydatetime().timestamp()
        flags = {"wait_for_late_rows": 0}
        Watch(self.ws._site, flags, self.log.append, lambda: self.now).run_once()
        return self.incidents()

    def incidents(self):
        return self.ws.incidents.page().incidents


def up_to_now(path, behind="1min", days=3):
    """Write three calm frames by the minute, around the clock, until a little before now."""
    last = (pd.Timestamp.now("UTC") - pd.Timedelta(behind)).floor("min")
    times = pd.date_range(end=last, periods=days * 1440, freq="min")
    index = pd.MultiIndex.from_product([times, ["GW1", "GW2", "GW3"]], names=["Time", "Gateway"])
    orders = np.random.default_rng(0).poisson(400, len(index))
    pd.DataFrame({"Orders": orders}, index).to_csv(path)
    return path


def four_sources(workspace, folder):
    """One that is current, one that has stopped, one whose file has gone, and an archive."""
    lags = {"Flow": "1min", "Quotes": "150min", "Trades": "1min", "History": "30D"}
    for name, behind in lags.items():
        workspace.initializer.add(name, up_to_now(folder / f"{name.lower()}.csv", behind))
    (folder / "trades.csv").unlink()
    workspace.watch(wait_for_late_rows=0, log=lambda line: None).run_once()
    return workspace


def killed_watch(workspace, ago=3600):
    """Leave what a watch leaves that ended its last round then, and was never stopped."""
    ended = time.time() - ago
    note_round(workspace._site.store().rounds, ended - 2, ended, 60, goes_on=True)
