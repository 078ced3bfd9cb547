"""Which mean changes and trends deserve an alert: strong ones, unlike the series' earlier ones."""

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.core.clock import DAY
from engine.core.vocabulary import Kind
from engine.detect.context import series_of
from engine.detect.episodes import Episodes

STRENGTH = {Kind.MEAN_CHANGE: 3.0, Kind.TREND: 5.0}  # deviations of the noise
BEYOND_EARLIER = 2.0  # times the largest earlier move
FIRST_DAY = 4.0  # times the strength, while a move may just be the time of day


def episode_signal(episodes: Episodes, batch: SeriesBatch, kind: Kind) -> Floats:
    """For each episode: signed, never zero, and beyond ±1 past its limit."""
    series = series_of(episodes.row, batch)
    move = np.abs(episodes.level - episodes.expected)
    largest = pd.Series(move).groupby(series).cummax().groupby(series).shift(fill_value=0.0)
    age = batch.time[episodes.row] - batch.time[batch.offsets[series]]
    strong = episodes.strength / (STRENGTH[kind] * np.where(age < DAY, FIRST_DAY, 1))
    signal = np.fmin(strong, move / (BEYOND_EARLIER * largest.to_numpy()))
    return np.where(episodes.direction < 0, -1, 1) * np.maximum(signal, 1e-3)
