"""Reads dotted frame names as a tree."""

from collections import Counter
from collections.abc import Iterable

Path = tuple[str, ...]
"""A place in the tree. A total stands at its group's place: `GW1.All` is ("GW1",)."""

DEEPEST = 6  # further dots are part of the last level's name
TOTAL = "All"  # as the totals that Tapewatch adds are named


def is_total_level(level: str) -> bool:
    """Whether one level of a name stands for all at that level: All or Total, in any case."""
    return level.lower() in ("all", "total")


def is_total(frame: str) -> bool:
    """Whether a frame sums others, as `GW1.All`, `ALL.MEMBERA` and `Total` do."""
    return any(map(is_total_level, frame.split(".")))


def path_of(frame: str) -> Path:
    levels = frame.split(".", DEEPEST - 1)
    while levels and is_total_level(levels[-1]):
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
