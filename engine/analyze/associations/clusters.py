"""Groups of items that are tied more to each other than to the rest, by label propagation."""

import numpy as np
from scipy.sparse import csr_array

from engine.core.arrays import Floats, Ints
from engine.core.compiling import compiled

_MOST_ROUNDS = 30


def cluster_numbers(first: Ints, second: Ints, strength: Floats, item_count: int) -> Ints:
    """Each item's cluster, numbered from 1 by falling size."""
    ends = np.concatenate([first, second]), np.concatenate([second, first])
    ties = csr_array((np.tile(strength, 2), ends), shape=(item_count, item_count))
    labels = _propagate(ties.indptr.astype(np.int64), ties.indices.astype(np.int64), ties.data)
    by_size = np.argsort(-np.bincount(labels, minlength=item_count), kind="stable")
    return np.argsort(by_size)[labels] + 1


@compiled
def _propagate(offsets: Ints, neighbours: Ints, strength: Floats) -> Ints:
    """Label propagation: each item in turn takes the label that pulls hardest, until all stay."""
    labels = np.arange(len(offsets) - 1)
    pull = np.zeros(len(labels))
    for _ in range(_MOST_ROUNDS):
        settled = True
        for item in range(len(labels)):
            best = labels[item]
            for tie in range(offsets[item], offsets[item + 1]):
                pull[labels[neighbours[tie]]] += strength[tie]
            for tie in range(offsets[item], offsets[item + 1]):
                if pull[labels[neighbours[tie]]] > pull[best]:
                    best = labels[neighbours[tie]]
            for tie in range(offsets[item], offsets[item + 1]):
                pull[labels[neighbours[tie]]] = 0
            settled &= best == labels[item]
            labels[item] = best
        if settled:
            break
    return labels
