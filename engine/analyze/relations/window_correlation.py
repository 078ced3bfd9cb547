"""Windows in which two series stop moving the way they usually do together."""

import numpy as np

from engine.analyze.aligned import Aligned, lagged
from engine.analyze.correlator.lags import cross_correlation
from engine.analyze.relations.verdict import Verdict, deviations
from engine.analyze.settings import RelationOptions
from engine.core.arrays import Floats
from engine.core.errors import InputError

_LEAST_WINDOWS = 4


def window_correlation(series: Aligned, options: RelationOptions) -> Verdict:
    """The window correlation method.

    The score is a window's Pearson r, with the first predictor aligned at its best lag.

    A window is flagged if it fails the MAD test and no longer shows the expected sign.
    """
    series.require((_LEAST_WINDOWS + 1) * options.window, "window correlation")
    y, x = series.values[:2]
    lag, sign = _alignment(x, y, options)
    early, late = lagged(len(y), lag)
    r = _by_window(x[early], y[late], options.window)
    if np.isfinite(r).sum() < _LEAST_WINDOWS:
        raise InputError("The series are constant in nearly every window. Use longer windows.")
    if (threshold := options.thresholds.get("window_correlation")) is not None:
        excess = 1 + sign * (threshold - r)
    else:
        # Near 1, r is so skewed that the MAD test would flag ordinary windows.
        z = np.arctanh(np.clip(sign * r, -0.999999, 0.999999))
        excess = -deviations(z) / options.sigma
        still_holds = z > 1.96 / np.sqrt(options.window - 3)
        excess[still_holds] = np.minimum(excess[still_holds], 1)
    note = f"Against {series.names[1]} at lag {lag}; the usual r is {np.nanmedian(r):.2f}."
    return Verdict.of_windows(len(y), late.start, options.window, r, excess, note)


def _alignment(x: Floats, y: Floats, options: RelationOptions) -> tuple[int, int]:
    """The lag by which the target follows, and the sign of the correlation there."""
    profile = cross_correlation(x, y, "pearson", min(options.max_lag, len(x) // 5))
    sign = {"positive": 1, "negative": -1}.get(options.sign)
    sign = sign or (1 if profile.at(profile.strongest) >= 0 else -1)
    return int(profile.lags[np.nanargmax(sign * profile.r)]), sign


def _by_window(x: Floats, y: Floats, window: int) -> Floats:
    """NaN for a window in which either is constant."""
    xs, ys = (v[: len(v) // window * window].reshape(-1, window) for v in (x, y))
    xs, ys = xs - xs[:, :1], ys - ys[:, :1]
    xs, ys = xs - xs.mean(axis=1, keepdims=True), ys - ys.mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return (xs * ys).sum(axis=1) / (np.linalg.norm(xs, axis=1) * np.linalg.norm(ys, axis=1))
