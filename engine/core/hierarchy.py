"""Reads dotted frame names as a tree."""

from collections import Counter
from collections.abc import Iterable

Path = tuple[str, ...]
"""A place in the tree. A total stands at its group's place: `GW1.All` is ("GW1",)."""

DEEPEST = 6  # further dots are part of the last level's name
_TOTALS = ("all", "total")


def path_of(frame: str) -> Path:
    levels = frame.split(".", DEEPEST - 1)
    while levels and levels[-1].lower() in _TOTALS:
        levels.pop()
    return tuple(levels)


def is_below(path: Path, group: Path) -> bool:
    return len(path) > len(group) and path[: len(group)] == group


def shared_levels(one: Path, other: Path) -> int:
    same = [a == b for a, b in zip(one, other, strict=False)]
    return [*same, False].index(False)


def group_sizes(paths: Iterable[Path]) -> Counter[Path]:
    """How many frames lie below each group, totals aside."""
    distinct = set(paths)
    groups = {path[:level] for path in distinct for level in range(len(path))}
    return Counter(path[:level] for path in distinct - groups for level in range(len(path)))
