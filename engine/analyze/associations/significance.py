"""Fisher's exact test for many tables at once, and the false-discovery rate."""

import math

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.compiling import compiled

_NEGLIGIBLE = 1e-17
_TIE = 1e-7  # tables whose log chance differs by less are equally likely


def fisher_p(together: Ints, first: Ints, second: Ints, total: Ints) -> Floats:
    """Fisher's two-sided p, for items seen `first` and `second` times in `total` transactions."""
    return _fisher_p(np.column_stack([together, first, second, total]).astype(np.int64))


def false_discovery_q(p: Floats, tests: int) -> Floats:
    """Benjamini and Hochberg's q among `tests` tests; those not given count as p = 1."""
    order = np.argsort(p)
    scaled = p[order] * tests / np.arange(1, len(p) + 1)
    q = np.empty_like(p)
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(q, 1)


@compiled
def _fisher_p(tables: Ints) -> Floats:
    """The chance of all tables no likelier than the one seen, walking out from the likeliest."""
    p = np.empty(len(tables))
    for row in range(len(tables)):
        seen, a, b, n = tables[row, 0], tables[row, 1], tables[row, 2], tables[row, 3]
        mode = (a + 1) * (b + 1) // (n + 2)
        bar = math.exp(_log_weight(seen, a, b, n) - _log_weight(mode, a, b, n) + _TIE)
        everything, tails = 1.0, 1.0 if bar >= 1 else 0.0
        for step in (-1, 1):
            k, chance = mode, 1.0
            while chance > bar * _NEGLIGIBLE:
                if step > 0:
                    chance *= (a - k) * (b - k) / ((k + 1) * (n - a - b + k + 1))
                else:
                    chance *= k * (n - a - b + k) / ((a - k + 1) * (b - k + 1))
                k += step
                everything += chance
                tails += chance if chance <= bar else 0.0
        p[row] = tails / everything
    return p


@compiled
def _log_weight(k: int, a: int, b: int, n: int) -> float:
    """The hypergeometric log chance of `k`, up to a constant."""
    cells = math.lgamma(k + 1) + math.lgamma(a - k + 1) + math.lgamma(b - k + 1)
    return -cells - math.lgamma(n - a - b + k + 1)
