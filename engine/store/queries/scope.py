"""A selection, worked out for one observable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from engine.core.arrays import Bools, Ints
from engine.core.selection import EARLIEST, LATEST
from engine.store.files.parts import Content, Partition
from engine.store.observables import StoredObservable

_FEW_FRAMES = 100  # with more, nearly every partition holds one, and hashing them saves nothing


@dataclass(frozen=True)
class Scope:
    stored: StoredObservable
    frames: Sequence[str] | None = None  # None is all
    series: Sequence[str] | None = None
    first: int = EARLIEST
    last: int = LATEST
    keeps: Callable[[Ints], Bools] | None = None  # a further test on times, such as local hours

    @property
    def partitions(self) -> list[Partition]:
        few = self.frames is not None and len(self.frames) <= _FEW_FRAMES
        return self.stored.partitions_of(self.frames if few else None)

    def files(self, *contents: Content) -> list[str]:
        return [
            str(partition.file(part))
            for partition in self.partitions
            for part in partition.parts
            if part.content in contents and part.last >= self.first and part.first <= self.last
        ]
