"""Numbers and times as people read them. Exports keep every digit."""

import math
from time import time as now

from engine.core.time.clock import Clock

MISSING = "–"
_YEAR = 365.25 * 86_400


def number(value: float | None) -> str:
    """Four significant digits, or every digit before the point."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{value:,.0f}" if 1_000 <= abs(value) < 1e15 else f"{value:,.4g}"
    return "−" + text[1:] if text.startswith("-") else text


def change(value: float | None, expected: float | None) -> str:
    """How far `value` is from `expected`: +35%, −60% or ×4.2."""
    if value is None or not expected or not math.isfinite(value / expected):
        return MISSING
    if expected > 0 and value >= 2 * expected:
        ratio = value / expected
        return f"×{ratio:.1f}" if ratio < 100 else f"×{number(ratio)}"
    percent = 100 * (value - expected) / abs(expected)
    return f"{percent:+,.{0 if abs(percent) >= 10 else 1}f}%".replace("-", "−")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def ago(moment: float) -> str:
    """How long ago a moment was, in words. It is given in seconds since the epoch."""
    return f"{lapse(now() - moment)} ago" if now() - moment >= 60 else "just now"


def lapse(seconds: float) -> str:
    """In the largest unit that it fills, rounded down. Up to two years are given in days."""
    if seconds >= 2 * _YEAR:
        return counted(int(seconds / _YEAR), "year")
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= length:
            return counted(int(seconds / length), unit)
    return counted(int(seconds), "second")


def time_text(time: int, clock: Clock) -> str:
    """The local time, without its offset: name `clock.description` nearby."""
    return readable_time(clock.text(time))


def readable_time(iso: str) -> str:
    """ISO 8601 text with a space for its T, and without its offset."""
    date, _, time = iso.partition("T")
    return f"{date} {time.split('+')[0].split('-')[0]}".strip()
