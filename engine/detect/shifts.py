"""Which mean changes and trends deserve an alert: strong ones, unlike the series' earlier ones."""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.clock import DAY
from engine.detect.context import series_of
from engine.detect.episodes import Episodes
from engine.detect.kernel import in_place
from engine.detect.peaks import Stretches

SHIFT_STRENGTH, TREND_STRENGTH = 3.0, 5.0  # deviations of the noise
FAST = 1.5  # times the strength, for series with several points an hour
FIRST_DAY = 3.0  # times the strength, while a move may be no more than the time of day
FIRST_POINTS = 100  # of that day, in which no move begins that would alert
DEVIATION = 1.25  # of normal noise, in typical moves
BEYOND_EARLIER = 2.0  # times the largest earlier move


def episode_signal(
    episodes: Episodes, strength: float, batch: SeriesBatch, typical: Floats, stretches: Stretches
) -> Floats:
    """For each episode: signed, never zero, and beyond ±1 past its limit."""
    series = series_of(episodes.row, batch)
    move = np.abs(episodes.level - episodes.expected)
    largest = np.empty(len(move))
    _largest_before(largest, move, series)
    age = batch.time[episodes.row] - batch.time[batch.offsets[series]]
    slow = stretches.slow[stretches.of_points(episodes.row)]
    needed = strength * np.select([age < DAY, slow], [FIRST_DAY, 1.0], FAST)
    needed[(age < DAY) & (episodes.since - batch.offsets[series] < FIRST_POINTS)] = np.inf
    against_usual = move / (DEVIATION * typical[episodes.since])  # a rhythm is no noise, but usual
    signal = np.fmin(
        np.fmin(episodes.strength, against_usual) / needed, move / (BEYOND_EARLIER * largest)
    )
    return np.where(episodes.direction < 0, -1, 1) * np.fmax(signal, 1e-3)


@in_place
def _largest_before(largest: Floats, move: Floats, series: Ints) -> None:
    for k in range(len(move)):
        same = k > 0 and series[k] == series[k - 1]
        largest[k] = max(largest[k - 1], move[k - 1]) if same else 0.0
