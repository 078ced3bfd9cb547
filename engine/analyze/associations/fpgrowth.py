"""FP-growth (Han, Pei and Yin, 2000), with the tree in flat arrays.

Transactions that start with the same frequent items share a path of the tree. Whatever occurs with
an item lies on the paths above that item's nodes, so no candidate set is ever generated.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.core.arrays import Ints, offsets_of
from engine.core.compiling import compiled
from engine.core.errors import InputError

ROOT = -1
PAIRS_PER_CHUNK = 250_000
WORK_LIMIT = 100_000  # sets; their number can double with each item


class Pairs(NamedTuple):
    """Pairs of items by number, and how often each pair fired together."""

    first: Ints
    second: Ints
    support: Ints


@dataclass(frozen=True)
class _Tree:
    """An FP-tree.

    Items go by rank here, the most frequent first, so an ancestor's rank is always lower.
    """

    items: Ints  # by rank: the caller's number for the item
    supports: Ints  # by rank
    rank: Ints  # by node, as are the next three
    parent: Ints
    count: Ints
    link: Ints  # the next node of the same item
    head: Ints  # by rank: the first such node

    @classmethod
    def grow(cls, transactions: csr_array, weights: Ints, min_support: int) -> "_Tree":
        supports = transactions.T @ weights
        items = np.argsort(-supports, kind="stable")[: np.count_nonzero(supports >= min_support)]
        paths = transactions[:, items].sorted_indices()
        offsets, ranks = paths.indptr.astype(np.int64), paths.indices.astype(np.int64)
        return cls(items, supports[items], *_insert(offsets, ranks, weights, len(items)))

    def pattern_base(self, rank: int) -> tuple[csr_array, Ints]:
        """The paths above one item's nodes, as weighted transactions of ranks."""
        nodes = np.flatnonzero(self.rank == rank)
        lengths, ranks = _paths_above(nodes, self.rank, self.parent)
        ones = np.ones(len(ranks), dtype=np.int64)
        paths = csr_array((ones, ranks, offsets_of(lengths)), shape=(len(nodes), len(self.items)))
        return paths, self.count[nodes]


def frequent_pairs(transactions: csr_array, min_support: int) -> Iterator[Pairs]:
    """The pairs of columns that share `min_support` rows, in chunks of bounded size."""
    tree = _Tree.grow(transactions, np.ones(transactions.shape[0], dtype=np.int64), min_support)
    done = 0
    while done < len(tree.items):
        found = np.empty((PAIRS_PER_CHUNK + len(tree.items), 3), dtype=np.int64)
        done, size = _count_pairs(
            tree.rank, tree.parent, tree.count, tree.link, tree.head, min_support, done, found
        )
        first, second, support = found[:size].T
        yield Pairs(tree.items[first], tree.items[second], support.copy())


def frequent_sets(
    transactions: csr_array, min_support: int, max_length: int
) -> dict[frozenset[int], int]:
    """The support of every frequent set of columns, single ones included."""
    supports: dict[frozenset[int], int] = {}

    def extend(suffix: frozenset[int], base: csr_array, weights: Ints, names: Ints) -> None:
        tree = _Tree.grow(base, weights, min_support)
        names = names[tree.items]
        for rank, name in enumerate(names.tolist()):
            supports[suffix | {name}] = int(tree.supports[rank])
            if len(supports) > WORK_LIMIT:
                raise InputError(
                    f"There are more than {WORK_LIMIT:,} frequent sets. "
                    "Raise the least support, or ask for shorter sets."
                )
            if rank and len(suffix) + 1 < max_length:
                extend(suffix | {name}, *tree.pattern_base(rank), names)

    rows, columns = transactions.shape
    extend(frozenset(), transactions, np.ones(rows, dtype=np.int64), np.arange(columns))
    return supports


@compiled
def _insert(
    offsets: Ints, ranks: Ints, weights: Ints, item_count: int
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    rank, parent, link = np.empty_like(ranks), np.empty_like(ranks), np.empty_like(ranks)
    count = np.zeros_like(ranks)
    head = np.full(item_count, ROOT)
    children = np.full(2 * len(ranks) + 1, ROOT)  # a hash table from (parent, rank) to node
    size = 0
    for transaction in range(len(weights)):
        above = ROOT
        for item in ranks[offsets[transaction] : offsets[transaction + 1]]:
            slot = (above * 2654435761 + item * 40503) % len(children)
            node = children[slot]
            while node != ROOT and (parent[node] != above or rank[node] != item):
                slot = (slot + 1) % len(children)
                node = children[slot]
            if node == ROOT:
                node = children[slot] = size
                rank[node], parent[node], link[node] = item, above, head[item]
                head[item] = node
                size += 1
            count[node] += weights[transaction]
            above = node
    return rank[:size], parent[:size], count[:size], link[:size], head


@compiled
def _count_pairs(
    rank: Ints,
    parent: Ints,
    count: Ints,
    link: Ints,
    head: Ints,
    min_support: int,
    start: int,
    found: Ints,
) -> tuple[int, int]:
    """Fill `found` from item `start` on. Returns the item to go on from, and the rows filled."""
    together = np.zeros(len(head), dtype=np.int64)
    size = 0
    for item in range(start, len(head)):
        if size + item > len(found):
            return item, size
        node = head[item]
        while node != ROOT:
            above, weight = parent[node], count[node]
            while above != ROOT:
                together[rank[above]] += weight
                above = parent[above]
            node = link[node]
        for other in range(item):
            if together[other] >= min_support:
                found[size, 0], found[size, 1], found[size, 2] = other, item, together[other]
                size += 1
            together[other] = 0
    return len(head), size


@compiled
def _paths_above(nodes: Ints, rank: Ints, parent: Ints) -> tuple[Ints, Ints]:
    lengths = np.zeros_like(nodes)
    ranks = []
    for path, node in enumerate(nodes):
        above = parent[node]
        while above != ROOT:
            ranks.append(rank[above])
            lengths[path] += 1
            above = parent[above]
    return lengths, np.array(ranks)
