"""Regular expressions that match given names, for a person to read in the settings."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress

from engine.core.hierarchy import is_total
from engine.core.patterns import any_of, exactly, matches

_ANY_LEVEL = "[^.]*"


def frames_pattern(frames: Collection[str], among: Collection[str]) -> str | None:
    """None for all frames. A scope of dotted names is written by level, as in `^GW1\\.[^.]*$`.

    Totals are matched if they are named, and may be if they lie in the scope.
    """
    wanted = {frame for frame in frames if not is_total(frame)}
    leaves = [frame for frame in among if not is_total(frame)]
    if wanted.issuperset(leaves or among):
        return None
    by_level = _by_level(wanted, leaves)
    if by_level is None:
        return exactly(frames)
    if left_out := list(compress(frames, ~matches(list(frames), by_level))):
        by_level += f"|{exactly(left_out)}"
    return min(exactly(frames), by_level, key=len)


def _by_level(wanted: set[str], leaves: Sequence[str]) -> str | None:
    """Frees each level that need not be named. None if no such pattern picks just these frames."""

    def fits(parts: list[str]) -> bool:
        return set(compress(leaves, matches(leaves, _joined(parts)))) == wanted

    levels = zip(*(frame.split(".") for frame in wanted), strict=False)
    parts = [any_of(level) for level in levels]
    if len(parts) < 2 or not fits(parts):
        return None
    for at in sorted(range(len(parts)), key=lambda at: -len(parts[at])):
        if fits(freed := [*parts[:at], _ANY_LEVEL, *parts[at + 1 :]]):
            parts = freed
    return _joined(parts)


def _joined(levels: Iterable[str]) -> str:
    return "^" + r"\.".join(levels) + "$"
