"""Grubbs' two-sided test of each point, together with the window before it.

Among N points, an outlier has G = |x − mean| / s > (N − 1)/√N · √(t² / (N − 2 + t²)), where t is
Student's quantile at α/2N. That is the same as lying t·√(N / (N − 1)) deviations from the mean
of the other N − 1, which is the form used here, since it does not saturate.
"""

from functools import lru_cache

import numpy as np
from pydantic import model_validator

from engine.core.arrays import Floats
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import in_place, step
from engine.detect.pulse.detector import (
    MAX_WINDOW,
    History,
    Point,
    PulseDetector,
    Reading,
    band_reading,
)
from engine.detect.tail import Continued
from engine.detect.windows import empty_windows, mean_and_squares, moments, slide


class GrubbsSettings(Section):
    window: int = setting(
        40, "Points before the tested one.", manual="PULSE_GRUBBS_WINDOW_SIZE", ge=3, le=MAX_WINDOW
    )
    max_prev_outlier: int = setting(
        3,
        "Outliers that may be removed from the window first. With more, the test abstains.",
        manual="PULSE_GRUBBS_MAX_PREV_OUTLIER",
        ge=0,
    )
    alpha: float = setting(0.05, "The test's significance level.", ge=1e-12, lt=1)

    @model_validator(mode="after")
    def _outliers_fit_the_window(self) -> "GrubbsSettings":
        if self.max_prev_outlier > self.window:
            raise ValueError(f"max_prev_outlier may be at most the window, {self.window}.")
        return self


@lru_cache(maxsize=16)
def _limits(window: int, alpha: float) -> tuple[Floats, Floats]:
    """By N: the critical G, and the same limit in deviations of the other points."""
    from scipy.special import stdtrit

    n = np.maximum(np.arange(window + 2.0), 3)
    t = -stdtrit(n - 2, alpha / (2 * n))
    return (n - 1) / np.sqrt(n) * np.sqrt(t**2 / (n - 2 + t**2)), t * np.sqrt(n / (n - 1))


@step
def _without_outliers(
    window: Floats, mean: float, deviation: float, critical: Floats, most: int
) -> tuple[float, float, int]:
    """The mean, deviation and count of what is left of a sorted window. NaN if over `most` go."""
    first, last = 1, len(window) - 2
    for removed in range(most + 1):
        count = last - first + 1
        below, above = mean - window[first], window[last] - mean
        if count < 3 or max(below, above) <= critical[count] * deviation:
            return mean, deviation, count
        if removed < most:
            first, last = (first + 1, last) if below > above else (first, last - 1)
            mean, squares = mean_and_squares(window[first : last + 1])
            deviation = np.sqrt(squares / (count - 2))
    return np.nan, np.nan, 0


@in_place
def _clean_windows(
    mean: Floats,
    spread: Floats,
    value: Floats,
    limits: tuple[Floats, Floats],
    most: int,
    window: Floats,
    spare: Floats,
) -> None:
    """Turn each window's mean and deviation into the centre and radius of its test."""
    size, (critical, limit) = len(window) - 2, limits
    for i in range(len(value)):
        if not np.isnan(mean[i]):
            mean[i], deviation, n = _without_outliers(window, mean[i], spread[i], critical, most)
            spread[i] = limit[n + 1] * deviation
        slide(window, spare, value[i - size] if i >= size else np.inf, value[i])
        window, spare = spare, window


def _measure(batch: Continued, options: GrubbsSettings, clock: Clock) -> Reading:
    mean, spread = moments(batch.value, batch.offsets, options.window, batch.first_rows)
    limits, windows = _limits(options.window, options.alpha), empty_windows(options.window)
    _clean_windows(mean, spread, batch.value, limits, options.max_prev_outlier, *windows)
    return band_reading(batch, mean, spread)


def _limit(options: GrubbsSettings) -> float:
    return float(_limits(options.window, options.alpha)[1][-1])


def _describe(point: Point, options: GrubbsSettings) -> str:
    centre = f"the mean of the previous {options.window} points without their outliers"
    return point.distance("deviations", centre, _limit(options))


GRUBBS = PulseDetector(
    name="grubbs",
    title="Grubbs' test",
    rule="An outlier by Grubbs' two-sided test, once the window's own outliers are removed.",
    options=GrubbsSettings,
    measure=_measure,
    history=lambda options: History(options.window),
    limit=_limit,
    describe=_describe,
    abstains="The window holds more outliers than may be removed from it.",
)
