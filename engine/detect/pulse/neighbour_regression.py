"""Neighbour regression: a line against time through a point's neighbours, without the point.

It is flagged if it lies more than `accuracy` residual deviations from that line, or if the
deviation is more than `deviation_jump` times the one at the point before. The line's value is the
cleaned value of a flagged point.
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import kernel
from engine.detect.pulse.detector import (
    ROUNDING,
    History,
    Point,
    PulseDetector,
    Reading,
    band_scores,
    number,
)
from engine.detect.windows import mean_and_squares


class NeighbourRegressionSettings(Section):
    left: int = setting(4, "Neighbours before the tested point.", ge=2, le=1000)
    right: int = setting(4, "Neighbours after it. The verdict waits for them.", ge=1, le=1000)
    accuracy: float = setting(4.0, "The limit, in deviations of the residuals.", gt=0)
    deviation_jump: float = setting(
        10.0, "Also flag where that deviation is this many times the one before.", gt=1
    )


@kernel
def neighbour_lines(
    value: Floats, time: Ints, offsets: Ints, left: int, right: int
) -> tuple[Floats, Floats, Floats]:
    """Each line's value at its point, population deviation of residuals, and slope per second."""
    fitted = np.full(len(value), np.nan)
    scatter, slope = fitted.copy(), fitted.copy()
    x, y = np.empty(left + right), np.empty(left + right)
    for series in range(len(offsets) - 1):
        for i in range(offsets[series] + left, offsets[series + 1] - right):
            for k in range(len(x)):
                neighbour = i - left + k + (k >= left)
                x[k], y[k] = (time[neighbour] - time[i]) / 1e9, value[neighbour]
            x_mean, x_squares = mean_and_squares(x)
            y_mean, _ = mean_and_squares(y)
            product = squares = largest = 0.0
            for k in range(len(x)):
                product += (x[k] - x_mean) * (y[k] - y_mean)
                largest = max(largest, abs(y[k]))
            slope[i] = product / x_squares
            for k in range(len(x)):
                squares += (y[k] - y_mean - slope[i] * (x[k] - x_mean)) ** 2
            fitted[i] = y_mean - slope[i] * x_mean
            scatter[i] = max(np.sqrt(squares / len(x)), ROUNDING * largest)
    return fitted, scatter, slope


def _measure(batch: SeriesBatch, options: NeighbourRegressionSettings, clock: Clock) -> Reading:
    fitted, scatter, _ = neighbour_lines(
        batch.value, batch.time, batch.offsets, options.left, options.right
    )
    radius = options.accuracy * scatter
    spike = band_scores(batch.value, fitted, radius)
    bound = options.deviation_jump * np.roll(scatter, 1)
    jump = band_scores(scatter, np.zeros_like(scatter), bound)
    score = np.where(jump > np.maximum(np.abs(spike), 1), np.copysign(jump, spike), spike)
    return Reading(score, fitted, radius)


def _describe(point: Point, options: NeighbourRegressionSettings) -> str:
    if point.flagged and abs(point.value - point.expected) <= point.radius:
        sentence = (
            f"Its neighbours scatter over {options.deviation_jump:g} times as much "
            "as those of the point before."
        )
    else:
        centre = f"the line through its {options.left + options.right} neighbours"
        sentence = point.distance("deviations", centre, options.accuracy)
    return sentence + (f" Its cleaned value is {number(point.expected)}." if point.flagged else "")


NEIGHBOUR_REGRESSION = PulseDetector(
    name="neighbour_regression",
    title="Neighbour regression",
    rule="Further than `accuracy` deviations from the line through its neighbours on both sides.",
    options=NeighbourRegressionSettings,
    measure=_measure,
    history=lambda options: History(options.left, looks_ahead=options.right),
    limit=lambda options: options.accuracy,
    describe=_describe,
    default=False,
)
