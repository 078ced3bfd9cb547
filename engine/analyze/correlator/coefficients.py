"""Pearson's r, Spearman's ρ and Kendall's τ on many subsets of one pair of series.

Each series is sorted once. A subset's ranks then come from counting, in linear time.
"""

import math
from typing import Literal

import numpy as np

from engine.core.arrays import Floats, Ints

Metric = Literal["pearson", "spearman", "kendall"]
SYMBOLS: dict[Metric, str] = {"pearson": "r", "spearman": "ρ", "kendall": "τ"}

# The variance of atanh(r) is about a / (n − b): Fisher's, and Fieller, Hartley and Pearson's.
_VARIANCE = {"pearson": (1.0, 3), "spearman": (1.06, 3), "kendall": (0.437, 4)}
_NEARLY_ONE = 1 - 1e-12


def prepared(value: Floats, metric: Metric) -> Floats | Ints:
    """What `coefficient` takes, whole or in part: for ranks, places among the distinct values."""
    return value if metric == "pearson" else np.unique(value, return_inverse=True)[1]


def coefficient(x: np.ndarray, y: np.ndarray, metric: Metric) -> float:
    """The correlation coefficient of prepared values. NaN where either is constant."""
    if metric == "kendall":
        from scipy.stats import kendalltau

        return float(kendalltau(x, y).statistic)
    return pearson(ranks(x), ranks(y)) if metric == "spearman" else pearson(x, y)


def correlation(x: Floats, y: Floats, metric: Metric) -> float:
    return coefficient(prepared(x, metric), prepared(y, metric), metric)


def pearson(x: Floats, y: Floats) -> float:
    # Taking off a real value first leaves a constant series at exactly zero.
    x, y = x - x[0], y - y[0]
    x, y = x - x.mean(), y - y.mean()
    scale = math.sqrt(x @ x) * math.sqrt(y @ y)
    return max(-1.0, min(1.0, float(x @ y) / scale)) if scale else math.nan


def ranks(places: Ints) -> Floats:
    """The values' ranks. Ties share their mean rank."""
    counts = np.bincount(places)
    return (np.cumsum(counts) - (counts - 1) / 2)[places]


def lower_bound(r: Floats | float, count: Floats | float, metric: Metric, z: float) -> Floats:
    """The lower confidence bound of |r|, `z` standard errors down. NaN stays NaN."""
    return np.tanh(np.arctanh(np.minimum(np.abs(r), _NEARLY_ONE)) - z * z_error(count, metric))


def z_error(count: Floats | float, metric: Metric) -> Floats:
    """The standard error of atanh(r)."""
    scale, lost = _VARIANCE[metric]
    return np.sqrt(scale / np.maximum(count - lost, 1e-9))
