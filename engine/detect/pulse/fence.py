"""Fence: flag what lies outside the window's quantiles.

The score is the distance from the median, as a share of the way to the fence on that side.
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import in_place
from engine.detect.pulse.detector import (
    History,
    Point,
    PulseDetector,
    Reading,
    WindowOrAll,
    band_scores,
    number,
    undecided,
    whole_series,
    window_words,
)
from engine.detect.windows import empty_windows, quantile, slide


class FenceSettings(Section):
    window: WindowOrAll = setting(
        80, 'Points before the tested one, or "all".', manual="PULSE_FENCE_WINDOW_SIZE"
    )
    alpha: float = setting(
        0.02, "The share of the window outside the fence.", manual="PULSE_FENCE_ALPHA", gt=0, lt=1
    )
    two_tailed: bool = setting(
        True, "Fence both sides. If false, only rises are flagged.", manual="PULSE_FENCE_TWO_TAILED"
    )


@in_place
def _fill(
    centre: Floats,
    reach: Floats,
    value: Floats,
    offsets: Ints,
    shares: tuple[float, float, float],
    window: Floats,
    spare: Floats,
) -> None:
    size, (low, middle, high) = len(window) - 2, shares
    for series in range(len(offsets) - 1):
        for i in range(offsets[series], offsets[series + 1]):
            if i - offsets[series] >= size:
                centre[i] = quantile(window, middle)
                above, below = quantile(window, high) - centre[i], centre[i] - quantile(window, low)
                reach[i] = above if value[i] >= centre[i] else below
            slide(window, spare, value[i - size] if i >= size else np.inf, value[i])
            window, spare = spare, window


def _measure(batch: SeriesBatch, options: FenceSettings, clock: Clock) -> Reading:
    tail = options.alpha / 2 if options.two_tailed else options.alpha
    shares = (tail, min(0.5, 1 - tail), 1 - tail)
    centre, reach = undecided(batch), undecided(batch)
    if options.window != "all":
        _fill(centre, reach, batch.value, batch.offsets, shares, *empty_windows(options.window))
    else:
        for points in whole_series(batch):
            low, middle, high = np.quantile(batch.value[points], shares)
            centre[points] = middle
            reach[points] = np.where(batch.value[points] >= middle, high - middle, middle - low)
    score = band_scores(batch.value, centre, reach)
    return Reading(score if options.two_tailed else np.maximum(score, 0), centre)


def _describe(point: Point, options: FenceSettings) -> str:
    share = f"{100 * (1 - options.alpha):g}% of {window_words(options.window)}"
    if not point.flagged:
        return f"Inside the fence that holds {share}."
    fence = point.expected + (point.value - point.expected) / abs(point.score)
    return f"{point.side.capitalize()} the fence ({number(fence)}) that holds {share}."


FENCE = PulseDetector(
    name="fence",
    title="Fence",
    rule="Outside the quantiles that hold all but `alpha` of the window.",
    options=FenceSettings,
    measure=_measure,
    history=lambda options: History.of_window(options.window),
    limit=lambda options: 1.0,
    describe=_describe,
)
