"""Spreads the reading again of a large overlap over many updates.

Each reads the newest minutes and one slice of the rest. A pass through the slices starts where the
overlap did when the pass before began, so no correction within the overlap is passed over.
"""

from dataclasses import dataclass, replace

from engine.core.time.clock import MINUTE

LARGE = 50_000  # rows; an overlap with fewer is read whole each time
_SLICES = 60
_NEWEST = 10 * MINUTE

Span = tuple[int | None, int | None]


@dataclass(frozen=True)
class Slices:
    newest: int  # from here on, every update reads
    at: int  # where the next slice starts
    next_pass: int  # where the next pass will start
    width: int

    @classmethod
    def of(cls, first: int, latest: int) -> "Slices":
        """For an overlap that has just been read whole."""
        return cls(max(latest - _NEWEST, first), first, first, (latest - first) // _SLICES + 1)

    @property
    def earliest(self) -> int:
        """The first time that is still to be read again."""
        return min(self.at, self.next_pass)

    def spans(self) -> list[Span]:
        """What the next update reads, in order of time."""
        end = self.at + self.width
        return [(self.at, end - 1), (self.newest, None)] if end < self.newest else [(self.at, None)]

    def after(self, first: int, latest: int | None) -> "Slices":
        """Once `spans` were read. `first` is where the overlap now starts."""
        newest = self.newest if latest is None else max(self.newest, latest - _NEWEST)
        if self.at + self.width < self.newest:
            return replace(self, newest=newest, at=self.at + self.width)
        return replace(self, newest=newest, at=self.next_pass, next_pass=first)
