"""Simulated series, and the pipeline run on one of them."""

import numpy as np

from engine.core.batch import SeriesBatch
from engine.core.time.clock import DAY, MINUTE, Clock, Stamps
from engine.core.time.schedule import Schedule
from engine.detect.pipeline import Context, find_anomalies
from engine.detect.settings import DetectionSettings

MONDAY = np.datetime64("2015-01-05", "ns").astype(np.int64)
DAILY = Context(Clock(Stamps.DATES), Schedule())
INTRADAY = Context(Clock(Stamps.WALL), Schedule())
CLASSIC = {name: {"enabled": False} for name in ("seasonality", "pattern", "gap", "alerts")}


def noise(points, level=100.0, spread=2.0, seed=0):
    return np.random.default_rng(seed).normal(level, spread, points)


def every(step, points):
    return MONDAY + np.arange(points) * step


def series(value, time=None, context=DAILY, name="value"):
    if time is None:
        time = every(DAY if context.clock.daily else MINUTE, len(value))
    return SeriesBatch.single(value, time, series=name)


def found(value, time=None, context=DAILY, name="value", **settings):
    """The findings, with each one's `row` among the values that are not missing."""
    batch = series(value, time, context, name)
    table = find_anomalies(batch, DetectionSettings(**settings), context).to_pandas()
    return table.assign(row=batch.time.searchsorted(table["time"]))


def alerts(*arguments, **settings):
    return found(*arguments, **settings).query("alert")


def eventful(points, seed=0):
    """Noise with two rhythms, spikes, dips, a shift, a creep and a frozen stretch."""
    rows, random = np.arange(points), np.random.default_rng(seed)
    value = noise(points, seed=seed) + 6 * (rows % 7 == 0) + 8 * np.sin(rows * np.pi / 12)
    value += np.where(random.random(points) < 0.01, random.choice([-45, 30, 90], points), 0)
    value += 40 * (rows > 0.6 * points) + np.clip(rows - 0.8 * points, 0, 40) * 2
    value[points // 3 : points // 3 + 20] = value[points // 3]
    return value
