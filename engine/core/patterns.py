"""Users' name filters. Patterns run on RE2, whose time is linear in the text."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools
from engine.core.errors import InputError

NameFilter = str | Sequence[str] | None
"""A regular expression to search for, a list of exact names, or None for everything."""

_SPECIAL = re.compile(r"[\\.^$*+?()\[\]{}|]")


def matches(names: Collection[str], wanted: NameFilter) -> Bools:
    """Whether each name is wanted. `names` may also be a pandas or Arrow column."""
    if wanted is None:
        return np.ones(len(names), dtype=bool)
    column = (
        names if isinstance(names, pa.Array | pa.ChunkedArray) else pa.array(names, pa.string())
    )
    if not isinstance(wanted, str):
        return np.array(pc.is_in(column, pa.array(wanted, column.type)), dtype=bool)
    try:
        return np.array(pc.match_substring_regex(column, wanted), dtype=bool)
    except (pa.ArrowInvalid, UnicodeError) as error:
        reason = str(error).removeprefix("Invalid regular expression: ").split(":")[0]
        raise InputError(
            f"{wanted!r} is not a valid regular expression ({reason}). "
            "Put a backslash before a bracket or sign that is meant literally."
        ) from None


def check_pattern(pattern: str) -> str:
    matches([""], pattern)
    return pattern


def exactly(names: Iterable[str]) -> str:
    """A pattern for these names and no others, as in `^(Bid|Ask)$`."""
    return f"^{any_of(names)}$"


def any_of(names: Iterable[str]) -> str:
    escaped = [_SPECIAL.sub(r"\\\g<0>", name) for name in sorted(set(names))]
    return escaped[0] if len(escaped) == 1 else f"({'|'.join(escaped)})"
