"""A small workspace with a silence that is over, one that lasts, and a breach of a limit."""

import numpy as np
import pandas as pd

from engine import Workspace

LIMIT = {"observable": "Latency", "series": "P99", "above": 150, "lasting": "5min"}
ENDED, LASTING, BREACH = "2024-04-11T11:09:00", "2024-04-12T14:09:00", "2024-04-10T10:05:00"


def troubled_rows():
    """Two weeks of minutes. GW1 is slow for half an hour, GW2 pauses, and GW3 stops."""
    time = pd.date_range("2024-04-01", "2024-04-13", freq="min")
    time = time[time.day_of_week < 5].to_series().between_time("09:00", "17:29").index
    random = np.random.default_rng(0)
    frames = {f"GW{n}": pd.Series(random.normal(100, 5, len(time)), time) for n in (1, 2, 3)}
    frames["GW1"]["2024-04-10 10:00":"2024-04-10 10:29"] += 80
    frames["GW2"]["2024-04-11 11:00":"2024-04-11 11:39"] = np.nan
    frames["GW3"]["2024-04-12 14:00":] = np.nan
    return pd.concat(frames, names=["Gateway", "Time"]).dropna().rename("P99").reset_index()


def troubled_workspace(folder):
    workspace = Workspace(folder)
    workspace.initializer.add("Latency", troubled_rows(), units="ms")
    workspace.configure({"limits": [LIMIT]})
    workspace.detector.run()
    return workspace
