from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.sparse import csr_array

from engine.analyze.associations import fpgrowth
from engine.analyze.associations.fpgrowth import frequent_pairs, frequent_sets
from engine.core.errors import InputError

baskets = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9), fill=st.nothing())


def sparse(table):
    return csr_array(table.astype(np.int64))


def brute_force(table, min_support, lengths):
    sets = (items for size in lengths for items in combinations(range(table.shape[1]), size))
    supports = {frozenset(items): int(table[:, items].all(axis=1).sum()) for items in sets}
    return {items: support for items, support in supports.items() if support >= min_support}


def all_pairs(table, min_support):
    chunks = frequent_pairs(sparse(table), min_support)
    return {frozenset((a, b)): n for chunk in chunks for a, b, n in zip(*chunk, strict=True)}


@given(baskets, st.integers(1, 4))
def test_pairs_agree_with_brute_force(table, min_support):
    assert all_pairs(table, min_support) == brute_force(table, min_support, [2])


@given(baskets, st.integers(1, 4), st.integers(1, 4))
def test_sets_agree_with_brute_force(table, min_support, longest):
    expected = brute_force(table, min_support, range(1, longest + 1))
    assert frequent_sets(sparse(table), min_support, longest) == expected


def test_sets_agree_with_mlxtend():
    from mlxtend.frequent_patterns import fpgrowth as peer

    table = np.random.default_rng(0).random((128, 25)) < 0.3
    found = peer(pd.DataFrame(table), min_support=4 / 128, max_len=4)
    expected = dict(zip(found["itemsets"], (found["support"] * 128).round(), strict=True))
    assert max(map(len, expected)) == 4
    assert frequent_sets(sparse(table), 4, 4) == expected


def test_no_pair_is_lost_between_chunks(monkeypatch):
    monkeypatch.setattr(fpgrowth, "PAIRS_PER_CHUNK", 3)
    table = np.random.default_rng(1).random((30, 20)) < 0.5
    assert len(list(frequent_pairs(sparse(table), 2))) > 5
    assert all_pairs(table, 2) == brute_force(table, 2, [2])


def test_an_explosion_of_sets_is_refused(monkeypatch):
    monkeypatch.setattr(fpgrowth, "WORK_LIMIT", 500)
    with pytest.raises(InputError, match="Raise the least support"):
        frequent_sets(sparse(np.ones((3, 60), dtype=bool)), 2, 10)
