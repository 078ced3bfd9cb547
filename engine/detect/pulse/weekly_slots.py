"""Weekly slots: an exponentially weighted mean and variance for each slot of the week.

A point is tested against its slot first, and then updates it (Finch's incremental formulas):
d = x − mean;  mean += w·d;  variance = (1 − w)·(variance + w·d²).
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.settings.section import Section, setting
from engine.core.time.clock import DAY, MINUTE, WEEK, Clock
from engine.detect.kernel import kernel
from engine.detect.memory import Records
from engine.detect.pulse.detector import History, Point, PulseDetector, Reading, band_reading
from engine.detect.tail import Continued

_FIRST_MONDAY = 4 * DAY
_SLOT = np.dtype(
    [("level", "f8"), ("variance", "f8"), ("last_week", "i4"), ("weeks_seen", "i4")], align=True
)


class WeeklySlotsSettings(Section):
    slot_minutes: int = setting(5, "The length of a slot, by the local clock.", ge=1, le=1440)
    weight: float = setting(0.1, "The newest point's weight in its slot.", gt=0, lt=1)
    radius: float = setting(3.5, "The limit, in the slot's deviations.", gt=0)
    training_weeks: int = setting(32, "Weeks of data that a slot needs before it decides.", ge=2)


@kernel
def _slot_moments(
    value: Floats,
    local: Ints,
    spans: tuple[Ints, Ints],
    slots: Records,
    width: int,
    weight: float,
    training: int,
) -> tuple[Floats, Floats]:
    expected, deviation = np.full(len(value), np.nan), np.full(len(value), np.nan)
    for series in range(len(slots)):
        for i in range(spans[0][series], spans[1][series]):
            week, of_week = divmod(local[i] - _FIRST_MONDAY, WEEK)
            slot = slots[series, of_week // width]
            if slot.weeks_seen == 0:
                slot.level, slot.last_week = value[i], week - 1
            slot.weeks_seen += week != slot.last_week
            slot.last_week = week
            if slot.weeks_seen > training:
                expected[i], deviation[i] = slot.level, np.sqrt(slot.variance)
            distance = value[i] - slot.level
            slot.level += weight * distance
            slot.variance = (1 - weight) * (slot.variance + weight * distance**2)
    return expected, deviation


def _measure(batch: Continued, options: WeeklySlotsSettings, clock: Clock) -> Reading:
    width = options.slot_minutes * MINUTE
    week = np.dtype([("slots", _SLOT, (WEEK // width + 1,))])
    expected, deviation = _slot_moments(
        batch.value,
        clock.local(batch.time),
        batch.spans,
        batch.memory.part("weekly_slots", week)["slots"],
        width,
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
