"""The columns that frames are named by, and how to take such a name apart again."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise, product
from math import comb
from typing import Any

_MOST_PATTERNS = 32  # ways to cut one name that are weighed against each other


@dataclass(frozen=True)
class KeyColumns:
    """A frame's name is its key values joined with dots. A value may hold dots too: BRK.B."""

    names: tuple[str, ...] = ()
    dots: tuple[frozenset[int], ...] = ()  # for each column, how many its values hold; if known

    @classmethod
    def from_json(cls, saved: dict[str, Any] | None) -> "KeyColumns":
        if not saved:
            return cls()
        return cls(tuple(saved["names"]), tuple(map(frozenset, saved["dots"])))

    def to_json(self) -> dict[str, Any]:
        return {"names": list(self.names), "dots": [sorted(counts) for counts in self.dots]}

    def followed_by(self, later: "KeyColumns") -> "KeyColumns":
        """What both readings show. A few new rows may not suffice to guess every key column."""
        if len(later.names) != len(self.names):
            return max(self, later, key=lambda key: len(key.names))
        dots = tuple(old | new for old, new in zip(self.dots, later.dots, strict=False))
        return KeyColumns(later.names, dots or later.dots)

    def split(self, frames: Sequence[str]) -> list[Sequence[str]]:
        """Each frame's value in each column.

        Where the dots allow several cuts, the one whose values other frames share is taken.
        """
        rows: list[Sequence[str]] = [frame.split(".") for frame in frames]
        width = len(self.names)
        patterns = {depth: self._patterns(depth) for depth in set(map(len, rows)) if depth > width}
        choices = {
            at: [tuple(".".join(row[cut]) for cut in cuts) for cuts in patterns[len(row)]]
            for at, row in enumerate(rows)
            if len(row) > width
        }
        seen: Counter[tuple[int, str]] = Counter()
        if any(len(ways) > 1 for ways in patterns.values()):
            for at, row in enumerate(rows):
                seen.update({cell for way in choices.get(at, [row]) for cell in enumerate(way)})

        def rarity(way: Sequence[str]) -> float:
            return sum(1 / seen[cell] for cell in enumerate(way))

        for at, ways in choices.items():
            rows[at] = min(ways, key=rarity) if len(ways) > 1 else ways[0]
        return rows

    def _patterns(self, depth: int) -> list[list[slice]]:
        """The ways to deal a name's levels out to the columns."""
        width = len(self.names)
        extra = depth - width
        known = [dots for dots in product(*map(sorted, self.dots)) if sum(dots) == extra]
        if known:
            ends = [list(accumulate(count + 1 for count in dots)) for dots in known]
        elif comb(depth - 1, width - 1) <= _MOST_PATTERNS:
            ends = [[*cuts, depth] for cuts in combinations(range(1, depth), width - 1)]
        else:  # suppose that all the extra dots lie in one column
            ends = [[at + 1 + extra * (at >= own) for at in range(width)] for own in range(width)]
        return [[slice(*cut) for cut in pairwise([0, *way])] for way in ends[:_MOST_PATTERNS]]


NO_COLUMNS = KeyColumns()
