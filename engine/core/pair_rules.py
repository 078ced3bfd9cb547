"""`include` and `exclude` as they are typed on the command line and on a page."""

import re

from engine.core.errors import InputError

_SEPARATOR = re.compile(r"(?<!\\),(?!\d*\}|[^\[\]]{0,40}\])")  # not the comma of {1,2} or [,;]


def pair_rule(text: str) -> str | tuple[str, str]:
    """Read a rule for pairs. `A` is a pattern for either item of a pair; `A,B` is one for each."""
    first, *others = (pattern.strip() for pattern in _SEPARATOR.split(text))
    if len(others) > 1:
        raise InputError(f"{text!r} has more than two patterns. For any of several, write A|B|C.")
    return (first, others[0]) if others else first
