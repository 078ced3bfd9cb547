"""Associations as people meet them: with real times, notes, and parts small enough to draw."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analyze.associations.search import Associations
from engine.core.arrays import Ints
from engine.core.output.words import count
from engine.core.time.clock import Clock


@dataclass(frozen=True, repr=False)
class Network:
    """The associations of a selection, as a graph of items and pairs."""

    found: Associations
    clock: Clock
    by_date: tuple[str, ...] = ()  # intraday observables counted by date, beside daily ones

    def __repr__(self) -> str:
        return " ".join([f"{count(len(self.pairs), 'pair')}.", *self.notes])

    @property
    def table(self) -> pd.DataFrame:
        """The association table. Without longer sets, its rows are those of `pairs`."""
        return self.found.table()

    @property
    def items(self) -> pd.DataFrame:
        """The nodes by number: observable, frame, series, kind, direction, name, count, cluster."""
        return self.found.items

    @property
    def pairs(self) -> pd.DataFrame:
        """The edges between items `first` and `second`, the strongest evidence first."""
        return self.found.pairs.assign(strength=self.found.strength)

    @property
    def ordered(self) -> bool:
        """Whether the second item of each pair follows the first."""
        return self.found.timing.ordered

    @property
    def times(self) -> Ints:
        """The start of each step of time that was searched, in nanoseconds."""
        return self.found.timing.transactions.times

    @property
    def notes(self) -> list[str]:
        """Sentences on what was set aside, or on why there is no pair."""
        notes = [self.found.hint] if self.found.hint else []
        if len(aside := self.found.set_aside):
            some = ", ".join(self.clock.format(aside[:3])) + (" and more" if len(aside) > 3 else "")
            notes.append(f"Set aside {count(len(aside), 'market-wide time')}: {some}.")
        if self.by_date:
            notes.append(f"A step is a day; for finer ones select {', '.join(self.by_date)} alone.")
        return notes

    def around(self, items: Collection[int]) -> pd.DataFrame:
        """The pairs that hold one of these items.

        Args:
            items: their numbers in `items`.
        """
        pairs = self.pairs
        return pairs[pairs["first"].isin(items) | pairs["second"].isin(items)]

    def firings(self, item: int) -> Ints:
        """The times at which an item fired, in nanoseconds.

        Args:
            item: its number in `items`.
        """
        return self.times[np.sort(self.found.timing.transactions.fired[[item]].indices)]

    def meetings(self, first: int, second: int) -> Ints:
        """The times of the first item at which the second fired too, or followed.

        Args:
            first: an item's number.
            second: the other's.
        """
        return self.found.timing.meetings(first, second)

    def delay(self, first: int, second: int) -> int:
        """The number of steps by which the second item usually follows the first.

        Args:
            first: an item's number.
            second: the other's.
        """
        if not self.ordered:
            return 0
        leads = np.searchsorted(self.times, self.meetings(first, second))
        follows = np.searchsorted(self.times, self.firings(second))
        return int(np.bincount(follows[np.searchsorted(follows, leads + 1)] - leads).argmax())
