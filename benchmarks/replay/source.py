"""The troubles that are planted in the exchange, and the table that has them."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from benchmarks.yardstick import venue
from benchmarks.yardstick.venue import Fault
from tests.support.databases import Database

MINUTE = pd.Timedelta("1min")
LATE, OUTAGE, STOPPED, RESTART = "late rows", "outage after late rows", "stopped feed", "restart"
TROUBLES = {LATE: 4, STOPPED: 12, RESTART: 6}  # minutes
_ROOM = 18 * MINUTE  # between faults, so that they are apart as incidents


def plant_troubles(
    rng: np.random.Generator, rows: pd.DataFrame, faults: list[Fault]
) -> list[Fault]:
    """Two a day where there is room, of each kind in turn."""
    times = pd.DatetimeIndex(rows["Time"].unique())
    busiest = {"Gateway": str(rows.groupby("Gateway", observed=True)["Orders"].sum().idxmax())}
    troubles, kinds = list[Fault](), cycle(TROUBLES)
    for day in times.to_numpy().reshape(-1, venue.MINUTES).repeat(2, axis=0):
        name, free = next(kinds), pd.DatetimeIndex(day[20:-60])
        length = (25 if name == LATE else TROUBLES[name]) * MINUTE
        for other in faults + troubles:
            free = free[(free + length + _ROOM < other.start) | (free > other.end + _ROOM)]
        if len(free):
            start = free[rng.integers(len(free))]
            end = start + (TROUBLES[name] - 1) * MINUTE
            troubles.append(Fault(name, busiest if name == LATE else {}, (), start, end))
            if name == LATE:
                troubles.append(Fault(OUTAGE, busiest, (), end + 10 * MINUTE, start + length))
    return troubles


def round_minutes(
    rows: pd.DataFrame, planted: list[Fault], after: Sequence[int]
) -> list[pd.Timestamp]:
    times = pd.DatetimeIndex(rows["Time"].unique()) + MINUTE
    chosen = {*times[::120], *times[venue.MINUTES - 1 :: venue.MINUTES]}
    for fault in planted:
        if fault.name in TROUBLES:
            chosen |= {*pd.date_range(fault.start, fault.end + 2 * MINUTE, freq="min")}
        if fault.name not in ("news", LATE):
            edges = (fault.start, fault.end + MINUTE)
            chosen |= {edge + minutes * MINUTE for edge in edges for minutes in after}
    return sorted(chosen)


class Source:
    """The table, which gets each row when its minute is over, or later, or never."""

    def __init__(self, database: Database, rows: pd.DataFrame, planted: list[Fault]) -> None:
        arrives = rows["Time"] + MINUTE
        for fault in planted:
            inside = rows["Time"].between(fault.start, fault.end)
            inside &= (
                rows["Gateway"] == fault.scope["Gateway"] if "Gateway" in fault.scope else True
            )
            if fault.name in (LATE, RESTART):
                arrives[inside] = fault.end + 2 * MINUTE
            elif fault.name in (OUTAGE, STOPPED):
                arrives[inside] = pd.NaT
        self._database, self._waiting = database, rows.assign(arrives=arrives)
        self._restarts = [fault for fault in planted if fault.name == RESTART]
        keys = ", ".join(f"{key} VARCHAR(8)" for key in venue.KEYS)
        series = ", ".join(f"{name} DOUBLE" for name in venue.SERIES)
        database.run(f"CREATE TABLE orders (Time DATETIME, {keys}, {series}, INDEX (Time))")

    def advance(self, now: pd.Timestamp) -> None:
        if any(fault.start < now <= fault.end + MINUTE for fault in self._restarts):
            self._database.server.kill()
            return
        self._database.server.start()
        is_due = self._waiting["arrives"] <= now
        due, self._waiting = self._waiting[is_due].drop(columns="arrives"), self._waiting[~is_due]
        cells = due.astype({"Time": str}).astype(object).where(due.notna(), None)
        marks = ", ".join(["%s"] * cells.shape[1])
        if len(cells):
            self._database.run(f"INSERT INTO orders VALUES ({marks})", cells.to_numpy().tolist())
