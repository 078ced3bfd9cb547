"""Times on a Plotly date axis, which knows no zones: it is given the local clock's reading."""

from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.time.clock import DAY, HOUR, MINUTE, Clock

# Plotly works through every break for each point, so long ranges are left whole.
_LONGEST_WITHOUT_NIGHTS, _LONGEST_WITHOUT_WEEKENDS = 120 * DAY, 1_200 * DAY
_LONGEST_WITH_ROUND_TICKS = 6 * DAY  # a weekday names a day
_ROUND_STEPS = [n * MINUTE for n in (5, 10, 15, 30, 60, 120, 180, 360, 720)]
_THURSDAY, _SATURDAY = 3, 5  # the epoch was a Thursday
# One line each, chosen by the step between ticks: in milliseconds, or "M" and months.
TICK_FORMATS = [
    {"dtickrange": [None, 999], "value": "%H:%M:%S.%L"},
    {"dtickrange": [1_000, 59_999], "value": "%H:%M:%S"},
    {"dtickrange": [60_000, 7_200_000], "value": "%H:%M"},
    {"dtickrange": [7_200_001, 86_399_999], "value": "%-d %b %H:%M"},
    {"dtickrange": [86_400_000, 2_000_000_000], "value": "%-d %b"},
    {"dtickrange": ["M1", "M11"], "value": "%b %Y"},
]

ONE_LINE_TICKS = [  # by the step between ticks, in milliseconds
    {"dtickrange": [None, 999], "value": "%H:%M:%S.%L"},
    {"dtickrange": [1000, 59_999], "value": "%H:%M:%S"},
    {"dtickrange": [60_000, 86_399_999], "value": "%b %-d %H:%M"},
    {"dtickrange": [86_400_000, 2_000_000_000], "value": "%b %-d"},
]


def axis_times(time: Ints, clock: Clock) -> np.ndarray:
    """The times as text, because the browser would shift a number by its own zone."""
    unit: Any = "D" if clock.daily else "us" if clock.digits else "s"
    local = clock.local(np.asarray(time, dtype=np.int64))
    return np.datetime_as_string(local.view("M8[ns]"), unit=unit)


def round_ticks(local: Ints, most: int) -> dict[str, Any]:
    """Axis settings for ticks at round times of day among these local times, if they have some.

    Plotly's own are few and odd where a night is cut out of a short range.
    """
    if not len(local) or np.ptp(local) > _LONGEST_WITH_ROUND_TICKS:
        return {}
    local = np.unique(local)
    for step in _ROUND_STEPS:
        if 2 <= len(ticks := local[local % step == 0]) <= most:
            stamps = np.datetime_as_string(ticks.view("M8[ns]"), unit="m").tolist()
            is_one_day = local[0] // DAY == local[-1] // DAY
            return {"tickvals": stamps, "tickformat": "%H:%M" if is_one_day else "%a %H:%M"}
    return {}


def closed_hours(local: Ints) -> list[dict[str, Any]]:
    """Range breaks for the weekends and nights in which none of these local times falls."""
    if len(local) < 10:
        return []
    span, of_day = int(np.ptp(local)), local % DAY
    breaks: list[dict[str, Any]] = []
    weekdays = (local // DAY + _THURSDAY) % 7
    if 2 * DAY < span <= _LONGEST_WITHOUT_WEEKENDS and weekdays.max() < _SATURDAY:
        breaks.append({"bounds": ["sat", "mon"]})
    opens, closes = int(of_day.min()) - 5 * MINUTE, int(of_day.max()) + 5 * MINUTE
    has_nights = 0 < opens < closes - HOUR < DAY - HOUR and span > closes - opens
    if has_nights and span <= _LONGEST_WITHOUT_NIGHTS:
        breaks.append({"pattern": "hour", "bounds": [closes / HOUR, opens / HOUR]})
    return breaks
