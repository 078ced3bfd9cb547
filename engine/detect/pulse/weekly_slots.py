"""Weekly slots: an exponentially weighted mean and variance for each slot of the week.

A point is tested against its slot first, and then updates it (Finch's incremental formulas):
d = x − mean;  mean += w·d;  variance = (1 − w)·(variance + w·d²).
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import DAY, MINUTE, WEEK, Clock
from engine.detect.kernel import kernel
from engine.detect.pulse.detector import History, Point, PulseDetector, Reading, band_reading

_FIRST_MONDAY = 4 * DAY


class WeeklySlotsSettings(Section):
    slot_minutes: int = setting(5, "The length of a slot, by the local clock.", ge=1, le=1440)
    weight: float = setting(0.1, "The newest point's weight in its slot.", gt=0, lt=1)
    radius: float = setting(3.5, "The limit, in the slot's deviations.", gt=0)
    training_weeks: int = setting(32, "Weeks of data that a slot needs before it decides.", ge=2)


@kernel
def _slot_moments(
    value: Floats, offsets: Ints, local: Ints, width: int, weight: float, training: int
) -> tuple[Floats, Floats]:
    expected, deviation = np.full(len(value), np.nan), np.full(len(value), np.nan)
    slots = WEEK // width + 1
    mean, variance, last_week = np.empty(slots), np.empty(slots), np.empty(slots, np.int64)
    for series in range(len(offsets) - 1):
        weeks_seen = np.zeros(slots, np.int64)
        for i in range(offsets[series], offsets[series + 1]):
            week, of_week = divmod(local[i] - _FIRST_MONDAY, WEEK)
            slot = of_week // width
            if weeks_seen[slot] == 0:
                mean[slot], variance[slot], last_week[slot] = value[i], 0.0, week - 1
            weeks_seen[slot] += week != last_week[slot]
            last_week[slot] = week
            if weeks_seen[slot] > training:
                expected[i], deviation[i] = mean[slot], np.sqrt(variance[slot])
            distance = value[i] - mean[slot]
            mean[slot] += weight * distance
            variance[slot] = (1 - weight) * (variance[slot] + weight * distance**2)
    return expected, deviation


def _measure(batch: SeriesBatch, options: WeeklySlotsSettings, clock: Clock) -> Reading:
    expected, deviation = _slot_moments(
        batch.value,
        batch.offsets,
        clock.local(batch.time),
        options.slot_minutes * MINUTE,
        options.weight,
        options.training_weeks,
    )
    return band_reading(batch, expected, options.radius * deviation)


def _describe(point: Point, options: WeeklySlotsSettings) -> str:
    return point.distance("deviations", "the usual value at this time of the week", options.radius)


WEEKLY_SLOTS = PulseDetector(
    name="weekly_slots",
    title="Weekly slots",
    rule="Further than `radius` deviations from the weighted mean of its slot of the week.",
    options=WeeklySlotsSettings,
    measure=_measure,
    history=lambda options: History(options.training_weeks, whole_past=True),
    limit=lambda options: options.radius,
    describe=_describe,
    abstains="This time of the week has not yet been seen in enough weeks.",
    default=False,
)
