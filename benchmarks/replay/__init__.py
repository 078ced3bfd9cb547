"""Replays the simulated exchange from MariaDB, through a watch that is killed, to a receiver.

Besides the exchange's own faults there are late rows with a real outage soon after, a feed that
stops, a database that restarts and a slow receiver. The watch does a round each minute where one of
these begins or ends, and every two hours elsewhere.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.receiver import Receiver
from benchmarks.replay.scoring import Outcome, outcome_of
from benchmarks.replay.source import Source, plant_troubles, round_minutes
from benchmarks.replay.watch import KilledWatch
from benchmarks.yardstick import venue
from engine import Workspace
from tests.support.databases import Database


def replay(
    folder: Path,
    database: Database,
    seed: int,
    days: int,
    kills: int,
    after: Sequence[int] = range(2, 6),
) -> Outcome:
    """There is a round so many minutes `after` each fault's beginning and end."""
    rng = np.random.default_rng(seed)
    rows, planted = venue.simulate(seed, venue.LEARNING + days, gateways=3, members=8)
    first = rows["Time"].dt.normalize().unique()[venue.LEARNING]
    planted = [fault for fault in planted if fault.start >= first]
    planted += plant_troubles(rng, rows[rows["Time"] >= first], planted)
    source = Source(database, rows, planted)
    source.advance(first)

    workspace = Workspace(folder / "desk")
    workspace.configure({"timezone": "UTC", "trading_hours": ["09:00", "17:30"]})
    reading = {"table": "orders", "time": "Time", "key": venue.KEYS, "overlap": "15min"}
    workspace.initializer.add("Venue", url=database.url, **reading)
    workspace.detector.run()

    minutes, receiver = round_minutes(rows[rows["Time"] >= first], planted, after), Receiver()
    watch = KilledWatch(workspace.path, receiver, rng)
    due = np.sort(rng.integers(len(minutes) * 9 // 10, size=kills))
    try:
        for number, minute in enumerate(minutes):
            source.advance(minute)
            watch.owed += int((due == number).sum())
            while watch.round(minute.timestamp() + 5):
                pass  # even a slow message takes less than the minute
        watch.finish(minutes[-1].timestamp() + 5)
    finally:
        watch.kill()
        receiver.close()
    return outcome_of(workspace, rows, planted, receiver.messages, watch)
