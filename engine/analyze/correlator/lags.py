"""Correlation across time: of two series at each lag, and of a series with its own past."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from engine.analyze.aligned import lagged
from engine.analyze.correlator.coefficients import Metric, coefficient, prepared, z_error
from engine.core.arrays import Floats, Ints

_MOST_PERIODS = 3


@dataclass(frozen=True)
class LagProfile:
    """The correlation coefficient at each lag."""

    lags: Ints
    r: Floats
    band: float  # independent noise stays within ± this at 95% of the lags

    @property
    def strongest(self) -> int:
        """The lag of the largest |r|; the shortest one among equals."""
        strength = np.nan_to_num(np.abs(self.r), nan=-1).round(12)
        return int(self.lags[np.lexsort((np.abs(self.lags), -strength))[0]])

    @property
    def leading(self) -> int:
        """The strongest lag if it is clearly better than none, or else 0."""
        r = abs(self.at(self.strongest))
        is_clear = r > 2 * self.band and r - abs(self.at(0)) > self.band * (1 - r**2)
        return self.strongest if is_clear else 0

    @property
    def table(self) -> pd.DataFrame:
        """A row for each lag: `lag`, `r` and `band`."""
        return pd.DataFrame({"lag": self.lags, "r": self.r, "band": self.band})

    def at(self, lag: int) -> float:
        """The coefficient at one lag.

        Args:
            lag: one of `lags`.
        """
        return float(self.r[lag - self.lags[0]])


def cross_correlation(x: Floats, y: Floats, metric: Metric, max_lag: int) -> LagProfile:
    """The correlation of x and y at each lag.

    At a positive lag y comes later. At least half of the points are always paired.
    """
    max_lag = min(max_lag, len(x) // 2, max(0, len(x) - 3))
    lags = np.arange(-max_lag, max_lag + 1)
    all_x, all_y = prepared(x, metric), prepared(y, metric)
    stretches = (lagged(len(x), lag) for lag in lags.tolist())
    r = np.array([coefficient(all_x[early], all_y[late], metric) for early, late in stretches])
    return LagProfile(lags, r, float(np.tanh(1.96 * z_error(len(x), metric))))


def autocorrelation(value: Floats, max_lag: int) -> LagProfile:
    """The autocorrelation at each lag, with one mean and one variance for all lags."""
    max_lag = min(max_lag, len(value) - 1)
    size = 1 << (2 * len(value)).bit_length()  # padded, so that the end does not wrap round
    spectrum = np.fft.rfft(value - value.mean(), size)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, size)[: max_lag + 1]
    return LagProfile(np.arange(max_lag + 1), covariance / covariance[0], 1.96 / len(value) ** 0.5)


def strongest_periods(profile: LagProfile) -> list[int]:
    """The lags of clear peaks, strongest first, without the echoes of a shorter period."""
    from scipy.signal import find_peaks

    z = NormalDist().inv_cdf(1 - 0.05 / len(profile.lags))
    # Bartlett's error at each lag grows with the correlation at shorter ones. A peak's own
    # rhythm must not count against it, so only the first decay does.
    decay = np.cumprod(profile.r[1:] > profile.band) * profile.r[1:]
    error = profile.band / 1.96 * np.sqrt(1 + 2 * decay @ decay)
    peaks, _ = find_peaks(profile.r, height=min(z * error, 0.5), prominence=2 * profile.band)
    periods: list[int] = []
    for peak in peaks.tolist():
        if not any(_is_echo(profile, peak, period) for period in periods):
            periods.append(peak)
    return sorted(periods, key=profile.at, reverse=True)[:_MOST_PERIODS]


def _is_echo(profile: LagProfile, peak: int, period: int) -> bool:
    repeats = round(peak / period)
    near = abs(peak - repeats * period) <= max(1, 0.05 * peak)
    return near and profile.at(peak) < profile.at(period) + profile.band
