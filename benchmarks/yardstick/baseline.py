"""The speed baseline: six pulse detectors and a vote, in vectorised NumPy.

    python -m benchmarks.yardstick.baseline    prints points a second, on one core

It does less than a full detection: no mean change, trend, seasonality, alerts or storage.
"""

import time

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats


def vote(x: np.ndarray, window: int = 30, sigma: float = 3.0) -> np.ndarray:
    """The rows that most of SMA, Grubbs, least squares, MAD, fence and EWMA flag."""
    past, now = sliding_window_view(x, window)[:-1], x[window:]
    mean, spread, median = past.mean(1), past.std(1, ddof=1), np.median(past, 1)
    mad = 1.4826 * np.median(np.abs(past - median[:, None]), 1)
    steps = np.arange(window) - (window - 1) / 2
    slope = (past - mean[:, None]) @ steps / (steps @ steps)
    scatter = (past - mean[:, None] - slope[:, None] * steps).std(1, ddof=2)
    t2 = stats.t.isf(0.025 / (window + 1), window - 1) ** 2
    grubbs = window * np.sqrt(t2 / ((window + 1) * (window - 1 + t2)))
    low, high = np.quantile(past, [0.01, 0.99], axis=1)
    smooth = pd.Series(x).ewm(alpha=0.25).mean().to_numpy()[window - 1 : -1]
    votes = [
        np.abs(now - mean) > sigma * spread,
        np.abs(now - mean) > grubbs * spread,
        np.abs(now - mean - slope * (window + 1) / 2) > sigma * scatter,
        np.abs(now - median) > sigma * mad,
        (now < low) | (now > high),
        np.abs(now - smooth) > sigma * spread,
    ]
    return window + np.flatnonzero(np.sum(votes, axis=0) > 3)


def workload(series: int, points: int = 1000) -> np.ndarray:
    """Positive, skewed noise around each series' own level, with a spike every 200 points."""
    rng = np.random.default_rng(0)
    values = rng.lognormal(0, 0.2, (series, points)) * rng.lognormal(7, 1, (series, 1))
    return np.where(rng.random(values.shape) < 0.005, 4 * values, values).round(2)


def points_per_second(series: int = 500) -> float:
    """How fast `vote` gets through the workload."""
    values = workload(series)
    start = time.perf_counter()
    for x in values:
        vote(x)
    return values.size / (time.perf_counter() - start)


if __name__ == "__main__":
    print(round(points_per_second()))
