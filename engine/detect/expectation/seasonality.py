"""Learns what the time of day, the weekday and special days do to a series, as it goes.

Each rhythm keeps, for each of its slots, the mean departure from the level and how widely the
departures scatter. A rhythm's means count as far as they have predicted the series so far, so one
that the series does not have does no harm. Departures are in units of the series' typical move,
which makes the effects grow and shrink with the series.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Floats, Ints
from engine.core.time.clock import DAY, MINUTE
from engine.core.time.sessions import SUNDAY, weekday
from engine.core.time.special_days import DayType, day_types
from engine.detect.kernel import in_place, step
from engine.detect.timetable import Timetable

Slots = NDArray[np.int16]
"""By rhythm and point. The last rhythm is the special days; -1 means that a rhythm is silent."""

MINUTES_A_DAY = DAY // MINUTE
LEARNING_RATE = 0.15  # of a slot, per visit
MEMORY = 500  # points over which trust and the common scatter are measured
CLIP = 3.0  # one visit moves a slot by at most this many of its scatters
CHANCE = 1.5  # a squared t statistic up to this earns a rhythm no trust
NARROWEST = 0.7  # a slot's scatter, as a share of the common one
FIRST_EXPIRY_SCATTER = 3.0  # assumed of quarterly expiry days until some have been seen

_MEAN, _SCATTER, _VISITS = range(3)
_SLOT, _ERRORS, _SIZES, _POINTS, _PRODUCTS, _SQUARES, _LUCK, _SEEN = range(8)


class Season(NamedTuple):
    """For each point, from earlier points only."""

    effect: Floats  # what the calendar adds to the level, in typical moves
    scatter: Floats  # 1 is as wide as at other times
    visits: Floats  # earlier visits to the first rhythm's slot


@dataclass(frozen=True)
class Calendar:
    """Where each point falls on the local clock."""

    minute: Ints  # since 1970
    day_type: Ints
    daily: bool

    @classmethod
    def of(cls, time: Ints, timetable: Timetable) -> "Calendar":
        minute = timetable.clock.local(time) // MINUTE
        day = minute // MINUTES_A_DAY
        first, last = (int(day.min()), int(day.max())) if len(day) else (0, 0)
        types = day_types(first, last, timetable.schedule)
        return cls(minute, types[day - first], timetable.clock.daily)

    def after_clock_change(self, points: int, offsets: Ints) -> Ints:
        """This many points from each jump of the clock by an hour, early on a Sunday."""
        if self.daily:
            return np.empty(0, np.int64)
        steps = np.diff(self.minute, prepend=0)
        jumps = np.flatnonzero(np.abs(np.diff(steps, prepend=0)) == 60)
        day, minute = np.divmod(self.minute[jumps], MINUTES_A_DAY)
        series = np.searchsorted(offsets, jumps, side="right") - 1
        real = (weekday(day) == SUNDAY) & (minute <= 4 * 60) & (jumps > offsets[series] + 1)
        after = jumps[real, np.newaxis] + np.arange(points)
        return after[after < offsets[series[real] + 1, np.newaxis]]

    def slots(self, minutes: int) -> Slots:
        """Weekdays, or else times of day in steps of `minutes` and hours of the week."""
        special = np.where(self.day_type == DayType.ORDINARY, -1, self.day_type)
        if self.daily:
            return np.array([weekday(self.minute // MINUTES_A_DAY), special], np.int16)
        of_day = self.minute % MINUTES_A_DAY
        return np.array([of_day // minutes, self.minute // 60 % (7 * 24), special], np.int16)


def learn_season(departure: Floats, offsets: Ints, slots: Slots) -> Season:
    season = Season(*np.empty((3, len(departure))))
    table = np.empty((len(slots), max(int(slots.max(initial=0)) + 1, len(DayType)), 3))
    _learn(season, table, np.empty((len(slots), 8)), departure, offsets, slots)
    return season


def no_season(points: int) -> Season:
    return Season(np.zeros(points), np.ones(points), np.zeros(points))


@step
def _forget(table: Floats, rhythms: Floats) -> None:
    for k in range(len(table)):
        for slot in range(table.shape[1]):
            table[k, slot, _MEAN], table[k, slot, _SCATTER], table[k, slot, _VISITS] = 0.0, 1.0, 0.0
        for field in range(rhythms.shape[1]):
            rhythms[k, field] = 0.0
    table[len(table) - 1, DayType.QUARTERLY_EXPIRY.value, _SCATTER] = FIRST_EXPIRY_SCATTER


@step
def _end_visit(table: Floats, rhythms: Floats, k: int) -> None:
    """A slot learns only once it is left, or it would just follow the level while it lasts."""
    slot, points = int(rhythms[k, _SLOT]), rhythms[k, _POINTS]
    visits = table[k, slot, _VISITS] = table[k, slot, _VISITS] + 1
    table[k, slot, _MEAN] += max(LEARNING_RATE, 1 / visits) * rhythms[k, _ERRORS] / points
    wider = rhythms[k, _SIZES] / points - table[k, slot, _SCATTER]
    table[k, slot, _SCATTER] += max(LEARNING_RATE, 1 / (visits + 2)) * wider
    rhythms[k, _ERRORS] = rhythms[k, _SIZES] = rhythms[k, _POINTS] = 0.0


@step
def _trust(rhythms: Floats, k: int) -> float:
    """The slope of what came on what was predicted, from 0 to 1, less what chance would give."""
    products = rhythms[k, _PRODUCTS]
    beyond_chance = products**2 - CHANCE * rhythms[k, _LUCK]
    if products <= 0 or beyond_chance <= 0:
        return 0.0
    return min(beyond_chance / (products * rhythms[k, _SQUARES]), 1.0)


@step
def _note(table: Floats, rhythms: Floats, k: int, miss: float, common: float) -> None:
    slot = int(rhythms[k, _SLOT])
    predicted, visits = table[k, slot, _MEAN], table[k, slot, _VISITS]
    most = CLIP * common * table[k, slot, _SCATTER] * (1 + 4 / (visits + 1) ** 2)
    error = min(max(rhythms[k, _SEEN] - predicted, -most), most)
    rhythms[k, _ERRORS] += error
    rhythms[k, _SIZES] += min(miss, most) / common
    rhythms[k, _POINTS] += 1
    product, kept = predicted * (predicted + error), 1 - 1 / MEMORY
    rhythms[k, _PRODUCTS] = kept * rhythms[k, _PRODUCTS] + product
    rhythms[k, _SQUARES] = kept * rhythms[k, _SQUARES] + predicted**2
    rhythms[k, _LUCK] = kept**2 * rhythms[k, _LUCK] + product**2


@in_place
def _learn(
    season: Season, table: Floats, rhythms: Floats, departure: Floats, offsets: Ints, slots: Slots
) -> None:
    for series in range(len(offsets) - 1):
        _forget(table, rhythms)
        common, count = 0.0, 0
        for i in range(offsets[series], offsets[series + 1]):
            effect, scatter = 0.0, NARROWEST
            for k in range(len(slots)):
                slot = slots[k, i]
                if slot != rhythms[k, _SLOT] and rhythms[k, _POINTS]:
                    _end_visit(table, rhythms, k)
                rhythms[k, _SLOT] = slot
                if slot >= 0:
                    rhythms[k, _SEEN] = departure[i] - effect
                    effect += _trust(rhythms, k) * table[k, slot, _MEAN]
                    scatter = max(scatter, table[k, slot, _SCATTER])
            season.effect[i], season.scatter[i] = effect, scatter
            season.visits[i] = table[0, slots[0, i], _VISITS]
            if np.isnan(departure[i]):
                continue
            miss, count = abs(departure[i] - effect), count + 1
            if count > 10 and common > 0:
                # Until the first rhythm is known, the others would take its effect for their own.
                for k in range(len(slots) if season.visits[i] >= 2 else 1):
                    if slots[k, i] >= 0:
                        _note(table, rhythms, k, miss, common)
                miss = min(miss, 10 * common)
            common = max(common + (miss - common) / min(count, MEMORY), 1e-3)
