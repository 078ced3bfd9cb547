"""CUSUM-EWMA 2, the mixed chart of Abbas, Riaz and Does (2013): a CUSUM of the EWMA.

Q = λ·z + (1 − λ)·Q;  M⁺ = max(0, M⁺ + Q − σQ/2), and M⁻ its mirror;  signal above b·σQ.
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.time.clock import Clock
from engine.detect.kernel import kernel
from engine.detect.memory import Records
from engine.detect.pulse.cusum_ewma_1 import CusumEwmaSettings
from engine.detect.pulse.detector import History, Point, PulseDetector, Reading, Scores, relative
from engine.detect.tail import Continued
from engine.detect.windows import moments

_B_AT_THREE_SIGMA = 20.18  # with λ = 0.25, one false signal in about 500 points
_SUMS = np.dtype([(name, np.float64) for name in ("q", "q_variance", "up", "down")], align=True)


@kernel
def _chart(
    value: Floats,
    mean: Floats,
    deviation: Floats,
    spans: tuple[Ints, Ints],
    carried: Records,
    weight: float,
    b: float,
) -> Scores:
    score = np.full(len(value), np.nan, np.float32)
    for series in range(len(carried)):
        sums = carried[series]
        q, q_variance, up, down = sums.q, sums.q_variance, sums.up, sums.down
        for i in range(spans[0][series], spans[1][series]):
            if not np.isnan(mean[i]):
                q = weight * relative(value[i] - mean[i], deviation[i]) + (1 - weight) * q
                q_variance = weight**2 + (1 - weight) ** 2 * q_variance
                q_deviation = np.sqrt(q_variance)
                up = max(0.0, up + q - q_deviation / 2)
                down = max(0.0, down - q - q_deviation / 2)
                score[i] = relative(up if up >= down else -down, b * q_deviation)
            if not abs(score[i]) <= 1:
                q = q_variance = up = down = 0.0
        sums.q, sums.q_variance, sums.up, sums.down = q, q_variance, up, down
    return score


def chart(
    value: Floats,
    mean: Floats,
    deviation: Floats,
    weight: float,
    b: float,
    batch: Continued | None = None,
) -> Scores:
    """Restarts after each signal, and wherever the mean is unknown. Without the batch that they
    belong to, the values are one whole series."""
    if batch is None:
        spans, carried = (np.array([0]), np.array([len(value)])), np.zeros(1, _SUMS)
    else:
        spans, carried = batch.spans, batch.memory.part("cusum_ewma_2", _SUMS)
    return _chart(value, mean, deviation, spans, carried, weight, b)


def _limit(options: CusumEwmaSettings) -> float:
    return _B_AT_THREE_SIGMA * options.sigma / 3


def _measure(batch: Continued, options: CusumEwmaSettings, clock: Clock) -> Reading:
    mean, deviation = moments(batch.value, batch.offsets, options.window, batch.first_rows)
    score = chart(batch.value, mean, deviation, options.weight, _limit(options), batch)
    return Reading(score, mean)


def _describe(point: Point, options: CusumEwmaSettings) -> str:
    if point.score == 0:
        return "The smoothed series has not drifted from its mean."
    return (
        f"The smoothed series' drift {point.side} its mean adds up to "
        f"{abs(point.score):,.1f} deviations; the limit is {_limit(options):.3g}."
    )


CUSUM_EWMA_2 = PulseDetector(
    name="cusum_ewma_2",
    title="CUSUM-EWMA 2",
    rule="The EWMA's drift from the window's mean adds up to more than a limit.",
    options=CusumEwmaSettings,
    shared_table="cusum_ewma",
    measure=_measure,
    history=lambda options: History(options.window, whole_past=True),
    limit=_limit,
    describe=_describe,
)
