"""Figures, lists and spans of time as an incident's sentence has them."""

import math
from collections.abc import Sequence

from engine.analyze.incidents.outline import Outline
from engine.core.output.words import count
from engine.core.time.clock import DAY, HOUR, MINUTE
from engine.core.time.durations import in_words


def series_name(observable: str, series: str) -> str:
    return series if observable.casefold() in series.casefold() else f"{observable} {series}"


def span(outline: Outline, since: int, last: int | None, rows: int) -> str:
    """Such as "from 11:12 to 11:24 (13 min)". With no `last` it is ongoing."""
    clock = outline.clock
    first, final = clock.readable(since), clock.readable(since if last is None else last)
    if (
        not clock.daily
        and clock.readable(outline.newest if last is None else last)[:10] == first[:10]
    ):
        first, final = first[11:], final[11:]
    if last == since:
        return f"{'on' if clock.daily else 'at'} {first}"
    length = duration(rows * outline.step)
    return (
        f"since {first} ({length} so far)"
        if last is None
        else f"from {first} to {final} ({length})"
    )


def duration(length: int) -> str:
    if length % DAY == 0:
        return count(length // DAY, "day")
    if not MINUTE <= length < DAY:
        return in_words(length)
    hours, minutes = length // HOUR, length % HOUR // MINUTE
    return " ".join(f"{n} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n)


def listed(names: Sequence[str], plural: str = "frames") -> str:
    *others, last = dict.fromkeys(names)
    if len(others) > 2:
        others, last = others[:2], f"{len(others) - 1:,} more {plural}"
    return f"{', '.join(others)} and {last}" if others else last


def percent(ratio: float) -> str:
    change = abs(100 * (ratio - 1))
    return f"{amount(change, 2 if change < 99 else 3)}%"


def digits_to_tell_apart(one: float, other: float) -> int:
    if one == other:
        return 3
    return min(max(math.ceil(math.log10(max(abs(one), abs(other)) / abs(one - other))) + 2, 3), 12)


def amount(value: float, digits: int = 3) -> str:
    """A number as one would say it: 0.0412, 1,230 or 12.3M."""
    rounded = float(f"{value:.{digits}g}")
    for scale, suffix in ((1e15, None), (1e12, "T"), (1e9, "B"), (1e6, "M"), (0, "")):
        if abs(rounded) >= scale:
            text = f"{rounded:g}" if suffix is None else f"{rounded / (scale or 1):,.12g}{suffix}"
            break
    return "−" + text[1:] if text.startswith("-") else text
