"""Which mean changes and trends deserve an alert, and which are only the rhythm of the day."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.time.clock import DAY
from engine.detect.changes.found import Changes
from engine.detect.expectation.baseline import Baseline
from engine.detect.expectation.peaks import Stretches
from engine.detect.expectation.seasonality import MINUTES_A_DAY, Calendar
from engine.detect.kernel import in_place


class Strength(NamedTuple):
    """The deviations of the noise that a move needs for an alert."""

    slow: float  # in a series with a point an hour, or fewer
    fast: float
    first_day: float  # while a move may be no more than the time of day


SHIFT_STRENGTH, TREND_STRENGTH = Strength(1.5, 4.5, 9.0), Strength(5.0, 7.5, 15.0)
FIRST_POINTS = 100  # of the first day, in which no move begins that would alert
DEVIATION = 1.25  # of normal noise, in typical moves
BEYOND_EARLIER = 2.0  # times the largest earlier move
ROUTINE_DAYS, ROUTINE_MINUTES = 7, 90  # a like move this recently, at about this time, is routine


@dataclass(frozen=True)
class ChangeWeigher:
    batch: SeriesBatch
    baseline: Baseline
    stretches: Stretches
    calendar: Calendar | None

    def weigh(self, episodes: Changes, strength: Strength) -> tuple[Changes, Floats]:
        """Those worth listing, and for each a signal: never zero, and beyond ±1 past its limit."""
        series = self.batch.owners_of(episodes.row)
        move = episodes.level - episodes.expected
        largest = np.empty(len(move))
        _largest_before(largest, np.abs(move), series)
        against_usual = np.abs(move) / (
            DEVIATION * self.baseline.move[episodes.row - episodes.rows_back]
        )
        strong = np.fmin(episodes.strength, against_usual) / self._needed(episodes, strength)
        size = np.fmax(np.fmin(strong, np.abs(move) / (BEYOND_EARLIER * largest)), 1e-3)

        routine = np.zeros(len(move), dtype=bool)
        if self.calendar and not self.calendar.daily:
            _mark_routine(routine, move, series, self.calendar.minute[episodes.row])
        listed = ~routine | (size > 1)
        signal = np.where(episodes.direction < 0, -size, size)
        return episodes[listed], signal[listed]

    def _needed(self, episodes: Changes, strength: Strength) -> Floats:
        start = self.batch.offsets[self.batch.owners_of(episodes.row)]
        first_day = self.batch.time[episodes.row] - self.batch.time[start] < DAY
        too_soon = first_day & (episodes.row - episodes.rows_back - start < FIRST_POINTS)
        slow = self.stretches.slow[self.stretches.of_points(episodes.row)]
        needed = [np.inf, strength.first_day, strength.slow]
        return np.select([too_soon, first_day, slow], needed, strength.fast)


@in_place
def _largest_before(largest: Floats, size: Floats, series: Ints) -> None:
    for k in range(len(size)):
        same = k > 0 and series[k] == series[k - 1]
        largest[k] = max(largest[k - 1], size[k - 1]) if same else 0.0


@in_place
def _mark_routine(routine: Bools, move: Floats, series: Ints, minute: Ints) -> None:
    for k in range(len(move)):
        for earlier in range(k - 1, -1, -1):
            days, rest = divmod(minute[k] - minute[earlier] + ROUTINE_MINUTES, MINUTES_A_DAY)
            if series[earlier] != series[k] or days > ROUTINE_DAYS:
                break
            if days and rest <= 2 * ROUTINE_MINUTES and move[earlier] / move[k] > 0.5:
                routine[k] = True
                break
