"""Median absolute deviation: flag |x − median| > sigma · 1.4826 · median(|window − median|)."""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import in_place, step
from engine.detect.pulse.detector import (
    History,
    Point,
    PulseDetector,
    Reading,
    WindowOrAll,
    band_reading,
    undecided,
    whole_series,
    window_words,
)
from engine.detect.windows import empty_windows, quantile, slide

_TO_DEVIATION = 1.4826  # for normal data


class MadSettings(Section):
    window: WindowOrAll = setting(
        30, 'Points before the tested one, or "all".', manual="PULSE_MAD_WINDOW_SIZE"
    )
    sigma: float = setting(3.0, "The limit, in scaled MADs.", manual="PULSE_MAD_SIGMA", gt=0)


@step
def _mad(window: Floats, median: float) -> float:
    """The half of a sorted window that is nearest to its median is a run: find its ends."""
    size = len(window) - 2
    half = (size + 1) // 2
    upper = window[half:]
    first = 1
    for k in range(size - half):
        first += median - window[k + 1] > upper[k + 1] - median
    furthest_in = max(median - window[first], window[first + half - 1] - median)
    nearest_out = min(median - window[first - 1], window[first + half] - median)
    return furthest_in if size % 2 else (furthest_in + nearest_out) / 2


@in_place
def _fill(
    median: Floats, mad: Floats, value: Floats, offsets: Ints, window: Floats, spare: Floats
) -> None:
    size = len(window) - 2
    for series in range(len(offsets) - 1):
        for i in range(offsets[series], offsets[series + 1]):
            if i - offsets[series] >= size:
                median[i] = quantile(window, 0.5)
                mad[i] = _mad(window, median[i])
            slide(window, spare, value[i - size] if i >= size else np.inf, value[i])
            window, spare = spare, window


def _measure(batch: SeriesBatch, options: MadSettings, clock: Clock) -> Reading:
    median, mad = undecided(batch), undecided(batch)
    if options.window != "all":
        _fill(median, mad, batch.value, batch.offsets, *empty_windows(options.window))
    else:
        for points in whole_series(batch):
            median[points] = np.median(batch.value[points])
            mad[points] = np.median(np.abs(batch.value[points] - median[points]))
    mad[mad == 0] = np.nan
    return band_reading(batch, median, options.sigma * _TO_DEVIATION * mad)


def _describe(point: Point, options: MadSettings) -> str:
    centre = f"the median of {window_words(options.window)}"
    return point.distance("robust deviations", centre, options.sigma)


MAD = PulseDetector(
    name="mad",
    title="Median deviation",
    rule="Further than `sigma` scaled median absolute deviations from the window's median.",
    options=MadSettings,
    measure=_measure,
    history=lambda options: History.of_window(options.window),
    limit=lambda options: options.sigma,
    describe=_describe,
    abstains="Most points of its window are equal, so the median deviation is zero.",
)
