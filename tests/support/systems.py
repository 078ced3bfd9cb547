"""A small simulated system by the minute, in which faults can be planted."""

import numpy as np
import pandas as pd

KEY = ["Gateway", "Member", "Product"]
SESSION = 240  # minutes from 09:00


def at(day, time):
    """On a session of `system`, counted from 0."""
    return pd.bdate_range("2025-03-03", periods=day + 1)[-1] + pd.Timedelta(f"{time}:00")


def system(seed=0, days=6, gateways=4, members=12, daily=False):
    """Orders and a latency for each member and product. The whole market wanders together."""
    random = np.random.default_rng(seed)
    sessions = pd.bdate_range("2025-03-03", periods=days)
    minutes = pd.to_timedelta([0] if daily else 540 + np.arange(SESSION), "min")
    time = pd.DatetimeIndex(np.add.outer(sessions, minutes).ravel())
    frames = pd.DataFrame(
        [
            (f"GW{gateway % gateways + 1}", f"M{member + 1}", product)
            for member in range(members)
            for gateway in (member, member + 1)
            for product in ("EQ", "FUT", "OPT")
        ],
        columns=KEY,
    )
    shape = len(time), len(frames)
    market = np.exp(0.3 * np.cos(np.arange(len(time)) % SESSION / 40)[:, None])
    market = market * random.lognormal(0, 0.05, (len(time), 1))
    rate = random.lognormal(4.5, 0.5, len(frames)) * market * random.lognormal(0, 0.15, shape)
    latency = random.lognormal(5.3, 0.2, len(frames)) * random.lognormal(0, 0.08, shape)
    rows = frames.iloc[np.tile(np.arange(len(frames)), len(time))].reset_index(drop=True)
    figures = {"Orders": random.poisson(rate).ravel() * 1.0, "Latency": latency.ravel().round(1)}
    return rows.assign(Time=time.repeat(len(frames)), **figures)


def during(rows, since, until, **scope):
    chosen = rows["Time"].between(since, until)
    for column, value in scope.items():
        chosen &= rows[column] == value
    return chosen


def plant(rows, series, factor, since, until, **scope):
    chosen = during(rows, since, until, **scope)
    scaled = rows.loc[chosen, series] * factor
    rows.loc[chosen, series] = scaled.round() if series == "Orders" else scaled
    return rows


def incidents_of(workspace, rows, name="Flow", **options):
    workspace.initializer.add(name, rows, **{"time": "Time", "key": KEY} | options)
    workspace.detector.run()
    return workspace.incidents.table()


def spans(table):
    return sorted(table[["scope", "since", "ended"]].itertuples(index=False, name=None))
