"""Points that a vector autoregression of all the series fails to forecast."""

import warnings
from typing import Any

import numpy as np

from engine.analyze.aligned import Aligned, is_constant
from engine.analyze.relations.regression import standardised
from engine.analyze.relations.verdict import Verdict, judge_errors
from engine.analyze.settings import RelationOptions
from engine.core.arrays import Floats
from engine.core.errors import InputError

_MOST_DIFFERENCES = 2
_MOST_LAGS = 15
_MOST_TRAINING = 20_000  # points; the latest of a longer training part
_LONGEST_HORIZON = 20_000
_Z_95 = 1.96


def var(series: Aligned, options: RelationOptions) -> Verdict:
    """The VAR method. The score is the relative forecast error. The training part is undecided."""
    least_training = 10 * (len(series.names) + 1)
    series.require(int(np.ceil(least_training / options.train_share)) + 10, "a VAR")
    split = int(len(series) * options.train_share)
    values, y = standardised(series.values).T, series.values[0]
    training = values[max(0, split - _MOST_TRAINING) : split]
    differences = max(_differences_needed(column) for column in training.T)
    model = _fitted(np.diff(training, differences, axis=0))
    changes = np.diff(values, differences, axis=0)
    if options.horizon == "step":
        error = _one_step_errors(model, changes, len(y) - split)
        spread = np.sqrt(model.sigma_u[0, 0])
    else:
        error, spread = _whole_horizon_errors(model, changes, len(y) - split, differences)
    forecast = y[split:] - error * y.std()
    score, excess = judge_errors(y[split:], forecast, options.thresholds.get("var"), options)
    excess = np.minimum(excess, np.abs(error) / (_Z_95 * spread))
    if options.beyond_chance and options.horizon == "step":  # a jump of all series is no break
        told = y[split:] - _unshared(error, model, changes) * y.std()
        excess = np.minimum(
            excess, judge_errors(y[split:], told, options.thresholds.get("var"), options)[1]
        )
    untested = np.full(split, np.nan)
    how = ("levels", "changes", "second differences")[differences]
    note = f"Order {model.k_ar}, on {how}, fitted to the first {split:,} points."
    score, excess, forecast = (np.append(untested, part) for part in (score, excess, forecast))
    return Verdict.of_points(score, excess, forecast, note)


def _differences_needed(value: Floats) -> int:
    """How often to difference until the augmented Dickey-Fuller test rejects a unit root."""
    from statsmodels.tsa.stattools import adfuller

    for differences in range(_MOST_DIFFERENCES):
        if is_constant(value):
            return differences
        with warnings.catch_warnings(action="ignore"):  # of perfect fits, as to a counter
            test = adfuller(value, min(_MOST_LAGS, len(value) // 10), result_object=True)
        if test.pvalue < 0.05:
            return differences
        value = np.diff(value)
    return _MOST_DIFFERENCES


def _fitted(training: Floats) -> Any:
    from statsmodels.tsa.vector_ar.var_model import VAR

    points, count = training.shape
    try:
        model = VAR(training)
        order = model.select_order(int(np.clip(points // (10 * count), 1, _MOST_LAGS))).aic
        return model.fit(max(1, order))
    except (np.linalg.LinAlgError, ValueError):
        raise InputError(
            "A VAR cannot be fitted, since in the training part one series is constant or follows "
            "exactly from the others. Leave that series out, or use regression."
        ) from None


def _unshared(error: Floats, model: Any, changes: Floats) -> Floats:
    """The target's errors, less what the predictors' errors at the same time explain."""
    others = [_one_step_errors(model, changes, len(error), of) for of in range(1, model.neqs)]
    return error - np.linalg.lstsq(model.sigma_u[1:, 1:], model.sigma_u[1:, 0])[0] @ others


def _one_step_errors(model: Any, changes: Floats, count: int, of: int = 0) -> Floats:
    """The forecast errors of the last `count` points, by default the target's.

    Given the past, a change's error is its level's too.
    """
    end = len(changes)
    forecast = model.intercept[of] + sum(
        changes[end - count - lag : end - lag] @ weights[of]
        for lag, weights in enumerate(model.coefs, start=1)
    )
    return changes[-count:, of] - forecast


def _whole_horizon_errors(
    model: Any, changes: Floats, count: int, differences: int
) -> tuple[Floats, Floats]:
    """The errors and their deviations, both summed back up from changes to levels."""
    if count > _LONGEST_HORIZON:
        raise InputError(
            f"A VAR forecasts up to {_LONGEST_HORIZON:,} points at once, not {count:,}. "
            "Forecast one step ahead, or narrow the time range."
        )
    error = changes[-count:, 0] - model.forecast(changes[:-count][-model.k_ar :], count)[:, 0]
    response = model.ma_rep(count - 1)[:, 0]
    for _ in range(differences):
        error, response = error.cumsum(), response.cumsum(axis=0)
    return error, np.sqrt(((response @ model.sigma_u) * response).sum(axis=1).cumsum())
