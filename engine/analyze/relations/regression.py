"""Points at which the target is far from its straight line through the predictors."""

import numpy as np

from engine.analyze.aligned import Aligned
from engine.analyze.relations.verdict import Verdict, deviations, judge_errors
from engine.analyze.settings import RelationOptions
from engine.core.arrays import Floats

_REFITS = 5
_TRIM = 3  # scaled MADs


def regression(series: Aligned, options: RelationOptions) -> Verdict:
    """The regression method. The score is the relative residual, (actual − fitted) / fitted."""
    series.require(10 + 5 * len(series.names), "a regression")
    y, predictors = series.values[0], standardised(series.values[1:]).T
    expected = trimmed_fit(np.column_stack([np.ones(len(y)), predictors]), y)
    score, excess = judge_errors(y, expected, options.thresholds.get("regression"), options)
    explained = 1 - np.var(y - expected) / np.var(y)
    note = f"The line explains {max(explained, 0):.0%} of the target's variance."
    return Verdict.of_points(score, excess, expected, note)


def standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / centred.std(axis=-1, keepdims=True)


def trimmed_fit(design: Floats, y: Floats) -> Floats:
    """Least squares, refitted without its outliers, so that a break cannot bend the line."""
    kept = np.ones(len(y), dtype=bool)
    for _ in range(_REFITS):
        fitted = design @ np.linalg.lstsq(design[kept], y[kept])[0]
        kept = np.abs(deviations(y - fitted, float(y.std()))) <= _TRIM
    return fitted
