"""What it means to fire together: at one time, within a tolerance, or one after the other."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from engine.analyze.associations.fpgrowth import PAIRS_PER_CHUNK, Pairs, frequent_pairs
from engine.analyze.associations.transactions import Transactions
from engine.core.arrays import Ints
from engine.core.compiling import compiled


class Timing:
    """When two items count as a pair: the second fires `first` to `last` steps after the first."""

    def __init__(self, transactions: Transactions, *, tolerance: int = 0, lag: int = 0) -> None:
        self.transactions = transactions
        self.ordered = lag > 0
        self.first, self.last = (1, lag) if lag else (-tolerance, tolerance)

    @cached_property
    def ahead(self) -> csr_array:
        """Items × times: where the item could be the second of a pair."""
        fired = self.transactions.fired
        return self.transactions.within(self.first, self.last) if self.last else fired

    def pairs(self, min_support: int) -> Iterator[Pairs]:
        """All frequent pairs, in chunks.

        Args:
            min_support: how often a pair must have fired.
        """
        fired = self.transactions.fired
        if not self.last:
            for first, second, support in frequent_pairs(fired.T.tocsr(), min_support):
                yield Pairs(np.minimum(first, second), np.maximum(first, second), support)
            return
        ahead_by_time = _rows(self.ahead.T.tocsr())
        behind = self.transactions.within(-self.last, -self.first)
        matrices, done = (*_rows(fired), *ahead_by_time, *_rows(behind)), 0
        while done < fired.shape[0]:
            found = np.empty((PAIRS_PER_CHUNK + fired.shape[0], 3), dtype=np.int64)
            done, size = _count_across_time(matrices, min_support, done, found)
            first, second, support = found[:size].T
            distinct = first != second if self.ordered else first < second
            yield Pairs(first[distinct], second[distinct], support[distinct])

    def meetings(self, first: int, second: int) -> Ints:
        """The times of the first item at which the second answered.

        Args:
            first: an item's number.
            second: the other's.
        """
        both = self.transactions.fired[[first]].multiply(self.ahead[[second]])
        return self.transactions.times[np.sort(both.nonzero()[1])]


def _rows(matrix: csr_array) -> tuple[Ints, Ints]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


@compiled
def _count_across_time(
    matrices: tuple[Ints, ...], min_support: int, start: int, found: Ints
) -> tuple[int, int]:
    """Fill `found` from item `start` on. Returns the item to go on from, and the rows filled.

    The support is the smaller of two counts, the first item's anomalies that were answered and the
    second's that answer, so that one anomaly never stands for several.
    """
    fired_at, fired, ahead_at, ahead, behind_at, behind = matrices
    items = len(fired_at) - 1
    answered = np.zeros(items, dtype=np.int64)
    behind_it = np.full(len(ahead_at), -1)  # by time: the last item that was found to precede it
    size = 0
    for first in range(start, items):
        if size + items > len(found):
            return first, size
        if fired_at[first + 1] - fired_at[first] < min_support:
            continue
        for time in fired[fired_at[first] : fired_at[first + 1]]:
            for second in ahead[ahead_at[time] : ahead_at[time + 1]]:
                answered[second] += 1
        for time in behind[behind_at[first] : behind_at[first + 1]]:
            behind_it[time] = first
        for second in range(items):
            if answered[second] >= min_support:
                answering = 0
                for time in fired[fired_at[second] : fired_at[second + 1]]:
                    answering += behind_it[time] == first
                support = min(answered[second], answering)
                if support >= min_support:
                    found[size, 0], found[size, 1], found[size, 2] = first, second, support
                    size += 1
            answered[second] = 0
    return items, size
