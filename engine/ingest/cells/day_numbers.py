"""Times of day in numbers: 34200.125 seconds after midnight, or 93000125 as packed digits."""

import numpy as np

from engine.core.arrays import Ints
from engine.core.time.clock import DAY, HOUR, SECOND
from engine.core.time.durations import UNITS
from engine.ingest.cells.times import NAT, Counted, clock_digits, scaled

PACKED = {"hhmmss": "s", "hhmmss+3": "ms", "hhmmss+6": "us", "hhmmss+9": "ns"}
"""By the name of each way to pack digits, what its last digit counts."""

_NEARLY_ALL = 0.99


def of_day(counted: Counted, unit: str) -> Ints:
    """Nanoseconds after midnight."""
    whole, billionths = counted
    if unit == "hhmm":
        return clock_digits(np.where((whole >= 0) & (whole <= 2400), whole * 100, -1))
    if unit not in PACKED:
        return scaled(whole, billionths, UNITS[unit])
    step = UNITS[PACKED[unit]]
    seconds, fraction = np.divmod(whole, SECOND // step)
    clock = clock_digits(seconds)
    return np.where(clock == NAT, NAT, clock + fraction * step + billionths * step // SECOND)


def sample_of(whole: Ints) -> Ints:
    """Some of the numbers, sorted. Systems write 0 for "never", so those are left out."""
    some = whole[:: len(whole) // 5000 + 1]
    return np.sort(some[some > 0])


def likely_units(counted: Counted, width: int | None, named: str | None) -> list[str]:
    """The units in which these numbers are times of day: none, one, or two if nothing settles it.

    `width` is that of cells padded with zeros, and `named` a unit that the column's name gives.
    """
    sample = sample_of(counted[0])
    if not len(sample):
        return []
    padded = dict(zip((6, 9, 12, 15), PACKED, strict=True)).get(width or 0)
    if padded and _fits(sample, padded) and (width == 6 or _has_no_sixties(sample, padded)):
        return [padded]
    packed = next((unit for unit in PACKED if _fits(sample, unit)), None)
    count = next((u for u in ([named] if named else PACKED.values()) if _fits(sample, u)), None)
    packed = packed if packed and _is_in_hours(sample, packed) else None
    count = count if count and _is_in_hours(sample, count) else None
    if not (packed and count):
        return [unit for unit in (packed, count) if unit]
    if padded == packed or _has_no_sixties(sample, packed):
        return [packed]
    before_markets_open = of_day((sample[:1], 0), packed)[0] < 4 * HOUR
    return [count] if named or before_markets_open or np.any(counted[1]) else [count, packed]


def _fits(sample: Ints, unit: str) -> bool:
    time = of_day((sample, 0), unit)
    return bool(((time != NAT) & (time <= DAY)).mean() >= _NEARLY_ALL)


def _is_in_hours(sample: Ints, unit: str) -> bool:
    """Small numbers are more likely to count from the start of a run, unless they fill the day."""
    time = of_day((sample, 0), unit)
    early, late = np.quantile(time[time != NAT], [1 - _NEARLY_ALL, _NEARLY_ALL])
    return bool(early >= 2 * HOUR or late >= 20 * HOUR)


def _has_no_sixties(sample: Ints, packed: str) -> bool:
    """Whether so many seconds occur that a count would have had one that ends in 60 to 99."""
    seconds = np.unique(sample // (SECOND // UNITS[PACKED[packed]]))
    return len(seconds) >= 12 and len(np.unique(seconds // 100)) >= 3
