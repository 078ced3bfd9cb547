"""CUSUM-EWMA 1: an EWMA chart of the cumulative sum of the standardised values.

With C the sum and E its EWMA, the gap D = C − E(previous) obeys D = z + (1 − λ)·D(previous),
and has the deviation 1 / √(1 − (1 − λ)²) in control. This is our reading of the method of
Christodoulou and Bi (2015), whose paper we have not seen.
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import kernel
from engine.detect.pulse.detector import (
    MAX_WINDOW,
    History,
    Point,
    PulseDetector,
    Reading,
    Scores,
    relative,
)
from engine.detect.tail import Continued
from engine.detect.windows import moments


class CusumEwmaSettings(Section):
    window: int = setting(
        30,
        "Points before the tested one, by which it is standardised.",
        manual="PULSE_EWMA_WINDOW_SIZE",
        ge=3,
        le=MAX_WINDOW,
    )
    sigma: float = setting(3.0, "Scales both decision limits.", manual="PULSE_EWMA_SIGMA", gt=0)
    weight: float = setting(0.25, "The newest point's weight in the EWMA, λ.", gt=0, le=1)


@kernel
def _chart(
    value: Floats,
    mean: Floats,
    deviation: Floats,
    spans: tuple[Ints, Ints],
    gaps: Floats,
    weight: float,
    sigma: float,
) -> Scores:
    """Each series' new points lie in `spans`, and go on from its entry in `gaps`."""
    score = np.full(len(value), np.nan, np.float32)
    limit = sigma / np.sqrt(1 - (1 - weight) ** 2)
    for series in range(len(gaps)):
        gap = gaps[series]
        for i in range(spans[0][series], spans[1][series]):
            if np.isnan(mean[i]):
                gap = 0.0
                continue
            gap = relative(value[i] - mean[i], limit * deviation[i]) + (1 - weight) * gap
            score[i] = relative(gap, 1.0)
            if abs(score[i]) > 1:
                gap = 0.0
        gaps[series] = gap
    return score


def _measure(batch: Continued, options: CusumEwmaSettings, clock: Clock) -> Reading:
    mean, deviation = moments(batch.value, batch.offsets, options.window, batch.first_rows)
    gaps = batch.memory.part("cusum_ewma_1", np.dtype(np.float64))
    score = _chart(batch.value, mean, deviation, batch.spans, gaps, options.weight, options.sigma)
    return Reading(score, mean)


def _describe(point: Point, options: CusumEwmaSettings) -> str:
    centre = f"the mean of the previous {options.window} points"
    return point.distance("deviations, with the points just before it,", centre, options.sigma)


CUSUM_EWMA_1 = PulseDetector(
    name="cusum_ewma_1",
    title="CUSUM-EWMA 1",
    rule="The running sum of standardised values leaves its own EWMA by `sigma` deviations.",
    options=CusumEwmaSettings,
    shared_table="cusum_ewma",
    measure=_measure,
    history=lambda options: History(options.window, whole_past=True),
    limit=lambda options: options.sigma,
    describe=_describe,
)
