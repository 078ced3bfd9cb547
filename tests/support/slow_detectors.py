"""Each pulse detector as its formula reads, point by point, with scipy, statsmodels and pandas.

A function takes the values (a point a day) and the options, and gives signed scores.
"""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from scipy.spatial.distance import cdist


def _each_window(values, size, score):
    if size == "all":
        return np.array([score(values, value) for value in values])
    tested = range(size, len(values))
    return np.r_[np.full(size, np.nan), [score(values[i - size : i], values[i]) for i in tested]]


def _standardised(values, size):
    return _each_window(values, size, lambda past, now: (now - past.mean()) / past.std(ddof=1))


def sma(values, options):
    return _standardised(values, options.window) / options.sigma


def cusum_ewma_1(values, options):
    scores, total, smooth = [], 0.0, 0.0
    limit = options.sigma / np.sqrt(1 - (1 - options.weight) ** 2)
    for z in _standardised(values, options.window):
        total += z
        scores.append((total - smooth) / limit)
        smooth = options.weight * total + (1 - options.weight) * smooth
        if np.isnan(z) or abs(scores[-1]) > 1:
            total = smooth = 0.0
    return np.array(scores)


def cusum_ewma_2(values, options):
    scores, weight, i, q, up, down = [], options.weight, 0, 0.0, 0.0, 0.0
    for z in _standardised(values, options.window):
        i += 1
        q = weight * z + (1 - weight) * q
        sigma_q = np.sqrt(weight / (2 - weight) * (1 - (1 - weight) ** (2 * i)))
        up, down = np.maximum(0, [up + q - 0.5 * sigma_q, down - q - 0.5 * sigma_q])
        scores.append((up if up >= down else -down) / (20.18 * options.sigma / 3 * sigma_q))
        if np.isnan(z) or abs(scores[-1]) > 1:
            i, q, up, down = 0, 0.0, 0.0, 0.0
    return np.array(scores)


def grubbs_statistic(points, alpha):
    """Each point's G, as a share of the critical value."""
    n = len(points)
    t = stats.t.isf(alpha / (2 * n), n - 2)
    return stats.zscore(points, ddof=1) / ((n - 1) / np.sqrt(n) * np.sqrt(t**2 / (n - 2 + t**2)))


def grubbs(values, options):
    def score(past, now):
        for _ in range(options.max_prev_outlier + 1):
            strange = np.abs(grubbs_statistic(past, options.alpha))
            if strange.max() <= 1:
                return grubbs_statistic(np.r_[past, now], options.alpha)[-1]
            past = np.delete(past, strange.argmax())
        return np.nan

    return _each_window(values, options.window, score)


def least_squares(values, options):
    def score(past, now):
        fit = sm.OLS(past, sm.add_constant(np.arange(len(past)))).fit()
        return (now - fit.params @ [1, len(past)]) / np.sqrt(fit.scale) / options.sigma

    return _each_window(values, options.window, score)


def mad(values, options):
    def score(past, now):
        spread = 1.4826 * stats.median_abs_deviation(past) or np.nan
        return (now - np.median(past)) / spread / options.sigma

    return _each_window(values, options.window, score)


def fence(values, options):
    def score(past, now):
        tail, median = options.alpha / (1 + options.two_tailed), np.median(past)
        if now >= median:
            return (now - median) / (np.quantile(past, 1 - tail) - median)
        return (now - median) / (median - np.quantile(past, tail)) if options.two_tailed else 0

    return _each_window(values, options.window, score)


def lof(values, options):
    distance = cdist(values[:, None], values[:, None]) + np.diag(np.full(len(values), np.inf))
    near = np.argsort(distance, axis=1)[:, : options.k]
    to_near = np.take_along_axis(distance, near, axis=1)
    density = 1 / np.maximum(to_near, to_near[:, -1][near]).mean(axis=1)
    factor = density[near].mean(axis=1) / density
    factor -= factor.min()
    threshold = np.quantile(factor, 1 - options.contamination)
    return np.sign(values - np.median(values)) * factor / threshold


def weekly_slots(values, options):
    scores = np.full(len(values), np.nan)
    for weekday in range(7):
        slot = pd.Series(values[weekday::7])
        weighted = slot.ewm(alpha=options.weight, adjust=False)
        score = (slot - weighted.mean().shift()) / weighted.std(bias=True).shift() / options.radius
        scores[weekday::7] = score.where(slot.index >= options.training_weeks)
    return scores


def neighbour_regression(values, options):
    scores, before = np.full(len(values), np.nan), np.nan
    for i in range(options.left, len(values) - options.right):
        near = np.r_[i - options.left : i, i + 1 : i + 1 + options.right]
        line = stats.linregress(near - i, values[near])
        scatter = np.std(values[near] - line.intercept - line.slope * (near - i))
        scores[i] = (values[i] - line.intercept) / (options.accuracy * scatter)
        jump = scatter / (options.deviation_jump * before)
        if jump > max(1, abs(scores[i])):
            scores[i] = np.copysign(jump, scores[i])
        before = scatter
    return scores
