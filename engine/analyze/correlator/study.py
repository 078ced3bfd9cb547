"""The correlator's results: of a pair of series, and of one series with itself."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyze.aligned import Aligned
from engine.analyze.correlator import lags, truncation
from engine.analyze.correlator.coefficients import SYMBOLS, Metric, correlation, pearson
from engine.analyze.correlator.lags import LagProfile
from engine.analyze.correlator.truncation import WHOLE, Cell, Surface
from engine.analyze.settings import CorrelatorOptions, least_count
from engine.core.arrays import Bools, Floats
from engine.core.errors import InputError
from engine.core.time.durations import in_words

_LEAST_POINTS = 8
_SEARCHED_POINTS = 50_000  # of a longer pair, an even sample is searched
_CROSS_LAGS, _AUTO_LAGS = 20, 20_000


@dataclass(frozen=True)
class Fit:
    """The coefficient and the least-squares line of some points."""

    r: float
    points: int
    slope: float
    intercept: float

    @classmethod
    def of(cls, points: Floats, metric: Metric) -> "Fit":
        """Fit some points.

        Args:
            points: a row of x and a row of y.
            metric: `pearson`, `spearman` or `kendall`.
        """
        x, y = points
        slope = pearson(x, y) * y.std() / x.std()
        intercept = y.mean() - slope * x.mean()
        return cls(correlation(x, y, metric), len(x), float(slope), float(intercept))


@dataclass(frozen=True, repr=False)
class Correlation:
    """How two series, x and y, correlate. `truncated` is None unless there is a threshold."""

    pair: Aligned
    overall: Fit
    truncated: Fit | None
    cell: Cell
    surface: Surface
    lags: LagProfile
    figure: Any = None  # the scatter, if it was asked for
    surface_figure: Any = None

    def __repr__(self) -> str:
        return self.summary

    @property
    def r(self) -> float:
        """The coefficient over all points."""
        return self.overall.r

    @property
    def x_threshold(self) -> float | None:
        """The least x of the points above the threshold, or None if x has none."""
        return self.surface.thresholds(self.cell)[0]

    @property
    def y_threshold(self) -> float | None:
        """The least y of the points above the threshold, or None if y has none."""
        return self.surface.thresholds(self.cell)[1]

    @property
    def inside(self) -> Bools:
        """Whether each point of the pair lies above the thresholds."""
        return self.surface.inside(self.cell, *self.pair.values)

    def at(self, cell: Cell) -> "Correlation":
        """The same pair, truncated at another cell of the surface.

        Args:
            cell: the places of its bounds in `surface.x_bounds` and `surface.y_bounds`.
        """
        size = len(self.surface.r)
        if not (0 <= min(cell) <= max(cell) < size and np.isfinite(self.surface.r[cell])):
            raise InputError("Too few points lie above those bounds. Choose lower ones.")
        points = self.pair.values[:, self.surface.inside(cell, *self.pair.values)]
        fit = None if cell == WHOLE else Fit.of(points, self.surface.metric)
        return replace(self, cell=cell, truncated=fit)

    @property
    def summary(self) -> str:
        """The coefficient, the threshold and the lag, in a few sentences."""
        symbol, (x_name, y_name) = SYMBOLS[self.surface.metric], self.pair.names
        text = f"{symbol} = {self.overall.r:z.2f} over {self.overall.points:,} points."
        if self.truncated:
            bounds = zip(self.pair.names, self.surface.thresholds(self.cell), strict=True)
            where = " and ".join(f"{name} ≥ {at:,.5g}" for name, at in bounds if at is not None)
            text += f" Where {where}, {symbol} = {self.truncated.r:z.2f}"
            text += f" over {self.truncated.points:,} points."
        else:
            text += " No threshold makes it clearly stronger."
        if lag := self.lags.leading:
            leader, follower = (x_name, y_name) if lag > 0 else (y_name, x_name)
            steps = "1 step" if abs(lag) == 1 else f"{abs(lag)} steps"
            text += (
                f" {follower} follows {leader} by {steps} ({symbol} = {self.lags.at(lag):z.2f})."
            )
        return text

    @property
    def table(self) -> pd.DataFrame:
        """The figures of `summary`, as a table of one row."""
        cut, lag = self.truncated, self.lags.strongest
        row = {
            "x": self.pair.names[0],
            "y": self.pair.names[1],
            "metric": self.surface.metric,
            "r": self.overall.r,
            "points": self.overall.points,
            "x_threshold": self.x_threshold,
            "y_threshold": self.y_threshold,
            "r_above": cut.r if cut else None,
            "points_above": cut.points if cut else None,
            "best_lag": lag,
            "r_at_best_lag": self.lags.at(lag),
        }
        numbers = dict.fromkeys(["x_threshold", "y_threshold", "r_above"], float)
        return pd.DataFrame([row]).astype({**numbers, "points_above": "Int64"})


@dataclass(frozen=True, repr=False)
class Autocorrelation:
    """One series against its own past. Lags and periods count points."""

    series: Aligned
    lags: LagProfile
    periods: list[int]
    figure: Any = None

    def __repr__(self) -> str:
        return self.summary

    def duration(self, lag: int) -> pd.Timedelta:
        """How long a number of points usually take.

        Args:
            lag: that number.
        """
        time = self.series.time
        return pd.Timedelta(int(np.quantile(time[lag:] - time[:-lag], 0.5, method="lower")))

    @property
    def summary(self) -> str:
        """The periods, in a sentence."""
        if not self.periods:
            return f"{self.series.names[0]} shows no clear period in {len(self.series):,} points."
        periods = ", ".join(
            f"{lag:,} points ({in_words(self.duration(lag).value)}, r = {self.lags.at(lag):z.2f})"
            for lag in self.periods
        )
        return f"{self.series.names[0]} repeats every {periods}."

    @property
    def table(self) -> pd.DataFrame:
        """A row for each lag."""
        return self.lags.table.assign(period=np.isin(self.lags.lags, self.periods))


def study_pair(pair: Aligned, options: CorrelatorOptions) -> Correlation:
    metric = options.correlation_metric
    unshifted = pair.changes() if options.changes else pair
    pair = unshifted.shifted(options.lag)
    pair.require(_LEAST_POINTS, "a correlation")
    stride = -(-len(pair) // _SEARCHED_POINTS)
    x, y = pair.values[:, ::stride]
    least = min(len(x), max(20, len(x) // 20))
    if options.min_point_count is not None:
        asked = least_count(options.min_point_count, len(pair))
        pair.require(asked, "this min_point_count")
        least = max(3, asked // stride)
    grid = truncation.surface(x, y, metric, options.precision, least)
    max_lag = max(_CROSS_LAGS, abs(options.lag)) if options.max_lag is None else options.max_lag
    profile = lags.cross_correlation(unshifted.values[0], unshifted.values[1], metric, max_lag)
    whole = Correlation(pair, Fit.of(pair.values, metric), None, WHOLE, grid, profile)
    cell = truncation.best_cell(grid, x, y)
    return whole if cell == WHOLE else whole.at(cell)


def study_series(series: Aligned, options: CorrelatorOptions) -> Autocorrelation:
    series = series.changes() if options.changes else series
    series.require(_LEAST_POINTS, "an autocorrelation")
    max_lag = min(len(series) // 3, _AUTO_LAGS) if options.max_lag is None else options.max_lag
    profile = lags.autocorrelation(series.values[0], max_lag)
    return Autocorrelation(series, profile, lags.strongest_periods(profile))
