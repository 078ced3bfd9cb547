"""Lengths of time as people write and read them."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator

from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND, WEEK

UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY}
_WORDS = {"day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND}
_SPELLINGS = UNITS | _WORDS | {"w": WEEK, "week": WEEK}
_DURATION = re.compile(rf"(\d{{1,12}}(?:\.\d{{1,9}})?) ?({'|'.join(_SPELLINGS)})s?")


def nanoseconds(duration: str) -> int:
    match = _DURATION.fullmatch(duration.strip().lower())
    length = int(Decimal(match[1]) * _SPELLINGS[match[2]]) if match else -1
    if not 0 <= length <= 36_500 * DAY:
        raise ValueError(f"{duration!r} is not a duration. Write it as 100ms, 5s, 10min, 2h or 7d.")
    return length


def in_words(length: int) -> str:
    """In the largest unit that it fills: "1.5 hours"."""
    word = next((word for word, unit in _WORDS.items() if length >= unit), "second")
    amount = length / _WORDS[word]
    number = f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
    return f"{number} {word}{'' if number == '1' else 's'}"


def _duration(text: str) -> str:
    nanoseconds(text)
    return text


def _bucket(text: str) -> str:
    if nanoseconds(text) < UNITS["ms"]:
        raise ValueError(f"A bucket of {text} is too short. Use 1ms or more.")
    return text


Duration = Annotated[str, AfterValidator(_duration)]
Bucket = Annotated[str, AfterValidator(_bucket)]
