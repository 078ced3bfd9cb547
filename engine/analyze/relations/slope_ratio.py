"""Steps in which the target changes out of proportion to its predictor."""

import numpy as np
import pandas as pd

from engine.analyze.aligned import Aligned
from engine.analyze.relations.verdict import Verdict, deviations, levels, sided
from engine.analyze.settings import RelationOptions
from engine.core.arrays import Floats
from engine.core.errors import InputError

_ALPHA = 2 / 15
_LEAST_STEPS = 8


def slope_ratio(series: Aligned, options: RelationOptions) -> Verdict:
    """The slope ratio method. The score is the target's relative change over the first predictor's.

    A ratio explodes whenever its divisor happens to be small, and the MAD test alone would flag
    one ordinary step in seven. So the change that the usual ratio leaves unexplained must fail too.
    """
    series.require(_LEAST_STEPS * options.step + 1, "the slope ratio")
    (y_change, y_level), (x_change, x_level) = (_steps(v, options) for v in series.values[:2])
    y_slope, x_slope = y_change / y_level, x_change / x_level
    moved = (x_slope != 0) & (y_slope != 0)
    if moved.sum() < _LEAST_STEPS:
        raise InputError("The series are constant over nearly every step. Use longer steps.")
    ratio = np.divide(y_slope, x_slope, out=np.full(len(moved), np.nan), where=moved)
    usual = float(np.nanmedian(ratio))
    unexplained = np.where(moved, y_slope - usual * x_slope, np.nan)
    if (threshold := options.thresholds.get("slope_ratio")) is not None:
        excess = 1 + np.sign(threshold - usual) * (ratio - threshold) / max(abs(threshold), 1)
    else:
        plain = deviations(unexplained * y_level, float(series.values[0].std()))
        tests = (
            np.abs(deviations(ratio)),
            *(sided(d, options) for d in (deviations(unexplained), plain)),
        )
        excess = np.minimum.reduce(tests) / options.sigma
    note = f"Against {series.names[1]}; the usual ratio is {usual:.3g}."
    return Verdict.of_windows(len(series), 1, options.step, ratio, excess, note)


def _steps(value: Floats, options: RelationOptions) -> tuple[Floats, Floats]:
    """The change over each step, and the level that it started from."""
    if options.smoothing:
        value = pd.Series(value).ewm(alpha=_ALPHA, adjust=False).mean().to_numpy()
    ends = value[:: options.step]
    return np.diff(ends), levels(ends[:-1], value)
