"""Sets of three or more items, every two of which are an accepted pair."""

from itertools import combinations

import numpy as np
import pandas as pd

from engine.analyze.associations.fpgrowth import frequent_sets
from engine.analyze.associations.pairs import strong_enough
from engine.analyze.associations.transactions import Transactions
from engine.analyze.settings import AssociationSettings, least_count


def longer_sets(
    transactions: Transactions, pairs: pd.DataFrame, settings: AssociationSettings
) -> pd.DataFrame:
    """The frequent sets of more than two items.

    A confidence is that of one item given all the others; p and q are the weakest pair's.
    """
    total, counts = len(transactions.times), transactions.counts
    items = np.union1d(pairs["first"], pairs["second"])
    supports = frequent_sets(
        transactions.fired[items].T.tocsr(),
        least_count(settings.min_support, total),
        settings.max_length,
    )
    evidence = {(pair.first, pair.second): (pair.p, pair.q) for pair in pairs.itertuples()}
    rows = []
    for columns, support in supports.items():
        members = items[sorted(columns)].tolist()
        if len(members) < 3 or not all(pair in evidence for pair in combinations(members, 2)):
            continue
        confidences = [support / supports[columns - {column}] for column in sorted(columns)]
        lift = support / total / np.prod(counts[members] / total)
        weakest = max(evidence[pair] for pair in combinations(members, 2))
        measures = support, lift, *confidences[:2], max(confidences)
        names = [str(transactions.items[member]) for member in members[2:]]
        blanks = [None] * (settings.max_length - len(members))
        rows.append((*members[:2], *measures, *counts[members[:2]], *weakest, *names, *blanks))
    further = [f"item{place}" for place in range(3, settings.max_length + 1)]
    table = pd.DataFrame(rows, columns=[*pairs.columns, *further]).astype(pairs.dtypes.to_dict())
    return table[strong_enough(table, settings)]
