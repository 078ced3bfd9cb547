"""From frequent pairs to the ones worth listing: their measures, and the test against chance."""

import math

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.analyze.associations.fpgrowth import Pairs
from engine.analyze.associations.rules import Rules
from engine.analyze.associations.significance import false_discovery_q, fisher_p
from engine.analyze.associations.timing import Timing
from engine.analyze.settings import AssociationSettings, least_count
from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError

MOST_PAIRS = 1_000_000


def tested_pairs(timing: Timing, settings: AssociationSettings) -> tuple[pd.DataFrame, int]:
    """The pairs that pass, by item number, and how many were frequent at all.

    Unwanted pairs go before q is found. Otherwise hundreds of hidden true pairs would each
    lower the bar for the chance pairs that are shown.
    """
    transactions = timing.transactions
    min_support = least_count(settings.min_support, len(transactions.times))
    testable = int(np.count_nonzero(transactions.counts >= min_support))
    tests = max(1, math.comb(testable, 2) * (2 if timing.ordered else 1))
    # A larger p could pass only in a list that is too long anyway. This bounds the memory.
    max_p = settings.max_q * min(1, MOST_PAIRS / tests) if settings.max_q < 1 else 1
    rules, none = Rules(transactions, settings), np.empty(0, dtype=np.int64)
    kept, frequent = [_measured(Pairs(none, none, none), timing)], 0
    for pairs in timing.pairs(min_support):
        frequent += len(pairs.first)
        allowed = rules.allow(pairs.first, pairs.second)
        table = _measured(Pairs(*(column[allowed] for column in pairs)), timing)
        kept.append(table[(table["p"] <= max_p) & strong_enough(table, settings)])
        if sum(map(len, kept)) > MOST_PAIRS:
            raise InputError(
                f"More than {MOST_PAIRS:,} pairs pass. Raise the least support, "
                "narrow the selection, or set market-wide times aside."
            )
    table = pd.concat(kept, ignore_index=True)
    table["q"] = false_discovery_q(table["p"].to_numpy(), tests)
    return table[table["q"] <= settings.max_q], frequent


def strong_enough(table: pd.DataFrame, settings: AssociationSettings) -> Bools:
    strong = table["max_confidence"].to_numpy() >= settings.min_conf
    if settings.min_lift in (0, 1):
        return strong
    low, high = sorted((settings.min_lift, 1 / settings.min_lift))
    lift = table["lift"].to_numpy()
    return strong & ((lift > high) | (lift < low))


def _measured(pairs: Pairs, timing: Timing) -> pd.DataFrame:
    first, second, support = pairs
    transactions = timing.transactions
    count1, count2 = transactions.counts[first], transactions.counts[second]
    chances = np.diff(timing.ahead.indptr)[second]
    return pd.DataFrame(
        {
            "first": first,
            "second": second,
            "support": support,
            "lift": support / count1 * len(transactions.times) / chances,
            "confidence1": support / count2,
            "confidence2": support / count1,
            "max_confidence": support / np.minimum(count1, count2),
            "count1": count1,
            "count2": count2,
            "p": fisher_p(*_contingency(pairs, timing, count1, chances)),
        }
    )


def _contingency(
    pairs: Pairs, timing: Timing, count1: Ints, chances: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """Each pair's two-by-two table, over the times when both series existed.

    Two series that merely arrived late are thus not taken to be related.
    """
    transactions, reach = timing.transactions, timing.last
    size = len(transactions.times)
    born = np.maximum(np.searchsorted(transactions.times, transactions.born) - reach, 0)
    ended = np.searchsorted(transactions.times, transactions.ended, side="right") + reach
    start = np.maximum(born[pairs.first], born[pairs.second])
    stop = np.minimum(np.minimum(ended[pairs.first], ended[pairs.second]), size)
    if (stop - start < size).any():
        count1 = _count_between(transactions.fired, pairs.first, start, stop)
        chances = _count_between(timing.ahead, pairs.second, start, stop)
    total = stop - start
    # The support counts an anomaly once, which can be less than windows that crowd must share.
    return np.maximum(pairs.support, count1 + chances - total), count1, chances, total


def _count_between(fired: csr_array, items: Ints, start: Ints, stop: Ints) -> Ints:
    size = fired.shape[1]
    cells = np.repeat(np.arange(fired.shape[0]) * size, np.diff(fired.indptr)) + fired.indices
    return np.searchsorted(cells, items * size + stop) - np.searchsorted(
        cells, items * size + start
    )
