"""How strong a mean change or a trend is where every anomaly is an alert, as under `classic`.

It is the move against the noise, or against twice the largest earlier move if that is less. These
severities are released results, so nothing here may change. Each series is given whole.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.time.clock import DAY, MINUTE
from engine.detect.changes.found import Changes
from engine.detect.kernel import in_place
from engine.detect.windows import empty_windows, slide


class Strength(NamedTuple):
    """The deviations of the noise that count as 1."""

    slow: float  # in a series with a point an hour, or fewer
    fast: float
    first_day: float  # while a move may be no more than the time of day


SHIFT_STRENGTH, TREND_STRENGTH = Strength(1.5, 4.5, 9.0), Strength(5.0, 7.5, 15.0)
_FIRST_POINTS = 100  # of the first day, in which no move begins that counts
_DEVIATION = 1.25  # of normal noise, in typical moves
_LEVEL_POINTS, _RECENT_MOVES, _EARLIER_MOVES, _LARGEST_MOVE = 30, 100, 2000, 16.0
_STRETCH, _SLOW_STEP = 16, 45 * MINUTE


def strength_of(changes: Changes, batch: SeriesBatch, strength: Strength) -> Floats:
    """Never zero."""
    size, series = np.abs(changes.level - changes.expected), batch.owners_of(changes.row)
    largest, typical = np.empty(len(size)), np.empty(len(batch.value))
    _largest_before(largest, size, series)
    _typical_moves(typical, batch.value, batch.offsets, *empty_windows(_LEVEL_POINTS))
    against_usual = size / (_DEVIATION * typical[changes.row - changes.rows_back])
    strong = np.fmin(changes.strength, against_usual) / _needed(changes, batch, strength)
    return np.fmax(np.fmin(strong, size / (2 * largest)), 1e-3)


def _needed(changes: Changes, batch: SeriesBatch, strength: Strength) -> Floats:
    start = batch.offsets[batch.owners_of(changes.row)]
    first_day = batch.time[changes.row] - batch.time[start] < DAY
    too_soon = first_day & (changes.row - changes.rows_back - start < _FIRST_POINTS)
    stretch_before = changes.row - (changes.row - start) % _STRETCH - _STRETCH
    rows = np.maximum(stretch_before[:, None] + np.arange(_STRETCH), start[:, None] + 1)
    slow = (batch.time[rows] - batch.time[rows - 1] > _SLOW_STEP).all(axis=1)
    needed = [np.inf, strength.first_day, strength.slow]
    return np.select([too_soon, first_day, slow], needed, strength.fast)


@in_place
def _largest_before(largest: Floats, size: Floats, series: Ints) -> None:
    for k in range(len(size)):
        same = k > 0 and series[k] == series[k - 1]
        largest[k] = max(largest[k - 1], size[k - 1]) if same else 0.0


@in_place
def _typical_moves(
    move: Floats, value: Floats, offsets: Ints, window: Floats, spare: Floats
) -> None:
    """The typical distance from the median of the latest points, of those that are not on it."""
    for series in range(len(offsets) - 1):
        start, recent, earlier, moves = offsets[series], 0.0, 0.0, 0
        for k in range(_LEVEL_POINTS):
            window[k + 1] = np.inf
        for i in range(start, offsets[series + 1]):
            move[i] = (recent + earlier) / 2 if moves else np.nan
            count = min(i - start, _LEVEL_POINTS)
            lower, upper = window[(count + 1) // 2], window[count // 2 + 1]
            size = abs(value[i] - (lower + (upper - lower) / 2)) if count else 0.0
            slide(window, spare, value[i - count] if count == _LEVEL_POINTS else np.inf, value[i])
            window, spare = spare, window
            if size:
                moves += 1
                size = min(size, _LARGEST_MOVE / 2 * (recent + earlier)) if moves > 10 else size
                recent += (size - recent) * (1 / min(moves, _RECENT_MOVES))
                earlier += (size - earlier) * (1 / min(moves, _EARLIER_MOVES))
