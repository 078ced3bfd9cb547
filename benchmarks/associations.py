"""Frequent pairs among thousands of items, beside mlxtend's FP-growth and pyfim's, if installed."""

import importlib.util
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd
from mlxtend.frequent_patterns import fpgrowth
from scipy.sparse import csr_array

from benchmarks.harness import best_seconds, parser, print_table
from engine.analyze.associations.fpgrowth import frequent_pairs
from engine.analyze.associations.search import find_associations
from engine.analyze.associations.transactions import Item, Transactions
from engine.analyze.settings import AssociationSettings

TRANSACTIONS, ITEMS, FILLED, SUPPORT = 1_000, 5_000, 0.02, 5
Miner = Callable[[], dict[frozenset[int], int]]  # each is handed its own input format, untimed


def baskets(items: int) -> np.ndarray:
    return np.random.default_rng(0).random((TRANSACTIONS, items), dtype=np.float32) < FILLED


def ours(table: np.ndarray) -> Miner:
    matrix = csr_array(table).astype(np.int64)
    return lambda: {
        frozenset((first, second)): support
        for chunk in frequent_pairs(matrix, SUPPORT)
        for first, second, support in zip(*chunk, strict=True)
    }


def mlxtend(table: np.ndarray) -> Miner:
    frame = pd.DataFrame(table)
    return lambda: {
        row.itemsets: round(row.support * TRANSACTIONS)
        for row in fpgrowth(frame, min_support=SUPPORT / TRANSACTIONS, max_len=2).itertuples()
        if len(row.itemsets) == 2
    }


def pyfim(table: np.ndarray) -> Miner:
    import fim

    rows = [np.flatnonzero(row).tolist() for row in table]
    return lambda: {
        frozenset(items): support
        for items, support in fim.fpgrowth(rows, supp=-SUPPORT, zmin=2, zmax=2)
    }


def whole_search(items: int) -> list[object]:
    """With the measures, Fisher's p and q."""
    transactions = Transactions(
        [Item("Orders", str(number), "Count", "pulse", "up") for number in range(items)],
        np.arange(TRANSACTIONS),
        csr_array(baskets(items).T).astype(np.int64),
        born=np.zeros(items, dtype=np.int64),
        ended=np.full(items, TRANSACTIONS),
    )
    settings = AssociationSettings(min_support=SUPPORT)
    seconds = best_seconds(lambda: find_associations(transactions, items, settings), repeats=2)
    tracemalloc.start()
    found = find_associations(transactions, items, settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [f"{items:,}", f"{found.frequent:,}", f"{seconds:.2f}", f"{peak / 1e6:.0f}"]


def main() -> None:
    parser(__doc__).parse_args()
    table = baskets(ITEMS)
    peer = mlxtend(table)
    start = time.perf_counter()
    expected = peer()
    slowest = time.perf_counter() - start
    rows = [["mlxtend", f"{len(expected):,}", f"{slowest:.3f}", "1"]]
    miners = {"Tapewatch": ours(table)}
    if importlib.util.find_spec("fim"):
        miners["pyfim"] = pyfim(table)
    for name, mine in miners.items():
        assert mine() == expected, f"{name} and mlxtend found different pairs"
        seconds = best_seconds(mine)
        rows.append([name, f"{len(expected):,}", f"{seconds:.3f}", f"{slowest / seconds:.0f}"])
    print_table(["FP-growth", "Pairs", "Seconds", "Times mlxtend's speed"], rows)
    print()
    header = ["Whole search: items", "Frequent pairs", "Seconds", "Peak MB allocated"]
    print_table(header, map(whole_search, [ITEMS, 10 * ITEMS]))


if __name__ == "__main__":
    main()
