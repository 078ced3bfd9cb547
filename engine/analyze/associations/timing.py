"""What it means to fire together: at one time, within a tolerance, or one after the other."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from engine.analyze.associations.fpgrowth import Pairs, frequent_pairs
from engine.analyze.associations.transactions import Transactions
from engine.core.arrays import Ints

_CELLS_PER_BLOCK = 4_000_000


class Timing:
    """The second item of a pair fires from `first` to `last` steps after the first."""

    def __init__(self, transactions: Transactions, *, tolerance: int = 0, lag: int = 0) -> None:
        self.transactions = transactions
        self.ordered = lag > 0
        self.first, self.last = (1, lag) if lag else (-tolerance, tolerance)

    @cached_property
    def ahead(self) -> csr_array:
        """Items × times: where the item could be the second of a pair."""
        fired = self.transactions.fired
        return self.transactions.within(self.first, self.last) if self.last else fired

    @cached_property
    def _behind(self) -> csr_array:
        """And where it could be the first."""
        return self.transactions.within(-self.last, -self.first)

    def pairs(self, min_support: int) -> Iterator[Pairs]:
        """All frequent pairs, in chunks."""
        fired = self.transactions.fired
        if not self.last:
            for first, second, support in frequent_pairs(fired.T.tocsr(), min_support):
                yield Pairs(np.minimum(first, second), np.maximum(first, second), support)
            return
        frequent = np.flatnonzero(self.transactions.counts >= min_support)
        ahead, at = self.ahead[frequent].T.tocsr(), fired[frequent].T.tocsr()
        rows = max(1, _CELLS_PER_BLOCK // max(1, len(frequent)))
        for start in range(0, len(frequent), rows):
            block = frequent[start : start + rows]
            # The smaller of the two counts, so that one anomaly never answers for several.
            met = (fired[block] @ ahead).minimum(self._behind[block] @ at).tocoo()
            first, second = block[met.row], frequent[met.col]
            distinct = first != second if self.ordered else first < second
            wanted = distinct & (met.data >= min_support)
            yield Pairs(first[wanted], second[wanted], met.data[wanted])

    def meetings(self, first: int, second: int) -> Ints:
        """The times of the first item at which the second answered."""
        both = self.transactions.fired[[first]].multiply(self.ahead[[second]])
        return self.transactions.times[np.sort(both.nonzero()[1])]
