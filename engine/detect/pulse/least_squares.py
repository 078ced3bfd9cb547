"""Least squares: fit a line to the window, project it one step, and flag a large residual."""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import kernel, step
from engine.detect.pulse.detector import (
    MAX_WINDOW,
    ROUNDING,
    History,
    Point,
    PulseDetector,
    Reading,
    band_reading,
)

_BLOCK = 256  # points fitted side by side, so that the sums vectorise and stay in the cache


class LeastSquaresSettings(Section):
    window: int = setting(
        20, "Points before the tested one.", manual="PULSE_LS_WINDOW_SIZE", ge=3, le=MAX_WINDOW
    )
    sigma: float = setting(
        3.0, "The limit, in deviations of the residuals.", manual="PULSE_LS_SIGMA", gt=0
    )


@step
def _project(points: Floats, expected: Floats, scatter: Floats, scratch: Floats) -> None:
    """Two passes over every window of `points`, relative to that window's first point."""
    count = len(expected)
    window = len(points) - count + 1
    mean, slope, squares = scratch[0], scratch[1], scratch[2]
    middle, step_squares = (window - 1) / 2, window * (window**2 - 1.0) / 12
    for i in range(count):
        mean[i] = slope[i] = squares[i] = 0.0
    for k in range(window):
        lagged, share, lever = points[k:], 1 / window, (k - middle) / step_squares
        for i in range(count):
            mean[i] += (lagged[i] - points[i]) * share
            slope[i] += (lagged[i] - points[i]) * lever
    for k in range(window):
        lagged = points[k:]
        for i in range(count):
            squares[i] += (lagged[i] - points[i] - mean[i] - slope[i] * (k - middle)) ** 2
    for i in range(count):
        expected[i] = points[i] + (mean[i] + slope[i] * (window - middle))
        rounding = ROUNDING * (abs(points[i]) + abs(expected[i]))
        scatter[i] = max(np.sqrt(squares[i] / (window - 2)), rounding)


@kernel
def _projections(value: Floats, offsets: Ints, window: int) -> tuple[Floats, Floats]:
    expected, scatter = np.full(len(value), np.nan), np.full(len(value), np.nan)
    scratch = np.empty((3, _BLOCK))
    for series in range(len(offsets) - 1):
        for start in range(offsets[series] + window, offsets[series + 1], _BLOCK):
            stop = min(start + _BLOCK, offsets[series + 1])
            points = value[start - window : stop - 1]
            _project(points, expected[start:stop], scatter[start:stop], scratch)
    return expected, scatter


def _measure(batch: SeriesBatch, options: LeastSquaresSettings, clock: Clock) -> Reading:
    expected, scatter = _projections(batch.value, batch.offsets, options.window)
    return band_reading(batch, expected, options.sigma * scatter)


def _describe(point: Point, options: LeastSquaresSettings) -> str:
    centre = f"the line through the previous {options.window} points"
    return point.distance("deviations", centre, options.sigma)


LEAST_SQUARES = PulseDetector(
    name="least_squares",
    title="Least squares",
    rule="Further than `sigma` residual deviations from the window's line, projected one step.",
    options=LeastSquaresSettings,
    measure=_measure,
    history=lambda options: History(options.window),
    limit=lambda options: options.sigma,
    describe=_describe,
)
