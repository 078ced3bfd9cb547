"""What sort of number a series is, which decides the scale on which it is judged."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Annotated, Any

from pydantic import BeforeValidator

from engine.core.errors import suggest
from engine.core.patterns import check_pattern, matches


class Nature(IntEnum):
    UNKNOWN = 0
    COUNT = 1
    AMOUNT = 2  # positive
    LEVEL = 3  # of either sign
    PRICE = 4  # wanders
    SHARE = 5  # up to 1 or 100
    COUNTER = 6  # only grows, and restarts


NATURE_NAMES = tuple(nature.name.lower() for nature in Nature if nature)


def _checked(given: Any) -> Any:
    for pattern, name in (given if isinstance(given, Mapping) else {"": given}).items():
        if name not in NATURE_NAMES:
            raise ValueError(f"{name!r} is not a nature. {suggest(str(name), NATURE_NAMES)}")
        check_pattern(str(pattern))
    return given


Natures = Annotated[str | dict[str, str], BeforeValidator(_checked)]
"""One nature for all series, or natures by regular expression."""


def declared_nature(natures: Natures | None, series: str) -> Nature:
    """That of the first pattern found in the series' name."""
    if isinstance(natures, Mapping):
        natures = next((n for pattern, n in natures.items() if matches([series], pattern)[0]), None)
    return Nature[natures.upper()] if natures else Nature.UNKNOWN
