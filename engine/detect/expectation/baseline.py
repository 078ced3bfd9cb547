"""What to expect of each point: the recent median, plus what the calendar adds."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.detect.expectation.seasonality import Calendar, Season, learn_season, no_season
from engine.detect.kernel import in_place
from engine.detect.windows import empty_windows, slide

LEVEL_POINTS = 30
LONG_RUN = 600
CLOCK_CHANGE_ROOM = 4.0
RECENT_MOVES, EARLIER_MOVES = 100, 2000  # the typical move is the mean of a short and a long mean
_LARGEST_MOVE = 16.0  # in typical moves; more than this does not count towards them


@dataclass(frozen=True)
class Baseline:
    """For each point, from earlier points only."""

    level: Floats
    move: Floats  # the typical distance from the level, of points that are not on it; NaN if none
    season: Season
    expected: Floats


def fit_baseline(batch: SeriesBatch, calendar: Calendar | None) -> Baseline:
    level = np.empty(len(batch.value))
    _medians(level, batch.value, batch.offsets, *empty_windows(LEVEL_POINTS))
    departure = batch.value - level
    move = typical_moves(departure, batch.offsets)
    if calendar is None:
        return Baseline(level, move, no_season(len(level)), level)
    season = learn_season(departure / move, batch.offsets, calendar.slots(minutes=1))
    # The median's window then holds other times of day than the season has learnt to add to.
    season.scatter[calendar.after_clock_change(LEVEL_POINTS, batch.offsets)] *= CLOCK_CHANGE_ROOM
    return Baseline(level, move, season, level + season.effect * np.fmax(move, 0))


def typical_moves(departure: Floats, offsets: Ints) -> Floats:
    move = np.empty(len(departure))
    _typical_moves(move, departure, offsets)
    return move


def smooth(value: Floats, offsets: Ints, points: float) -> Floats:
    """An exponentially weighted mean up to and including each point; a plain one at first."""
    mean = np.empty(len(value))
    _smooth(mean, value, offsets, float(points))
    return mean


@in_place
def _medians(level: Floats, value: Floats, offsets: Ints, window: Floats, spare: Floats) -> None:
    size = len(window) - 2
    for series in range(len(offsets) - 1):
        start = offsets[series]
        for k in range(size):
            window[k + 1] = np.inf
        for i in range(start, offsets[series + 1]):
            count = min(i - start, size)
            lower, upper = window[(count + 1) // 2], window[count // 2 + 1]
            level[i] = lower + (upper - lower) / 2 if count else value[i]
            slide(window, spare, value[i - size] if count == size else np.inf, value[i])
            window, spare = spare, window


@in_place
def _typical_moves(move: Floats, departure: Floats, offsets: Ints) -> None:
    for series in range(len(offsets) - 1):
        recent, earlier, count = 0.0, 0.0, 0
        for i in range(offsets[series], offsets[series + 1]):
            move[i] = (recent + earlier) / 2 if count else np.nan
            if departure[i] != 0:
                size, count = abs(departure[i]), count + 1
                if count > 10:
                    size = min(size, _LARGEST_MOVE / 2 * (recent + earlier))
                recent += (size - recent) * (1 / min(count, RECENT_MOVES))
                earlier += (size - earlier) * (1 / min(count, EARLIER_MOVES))


@in_place
def _smooth(mean: Floats, value: Floats, offsets: Ints, points: float) -> None:
    for series in range(len(offsets) - 1):
        running = 0.0
        for i in range(offsets[series], offsets[series + 1]):
            running += (value[i] - running) * (1 / min(i - offsets[series] + 1, points))
            mean[i] = running
