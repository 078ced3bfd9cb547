"""The list of pulse detectors."""

from typing import Any

from engine.detect.pulse import (
    cusum_ewma_1,
    cusum_ewma_2,
    fence,
    grubbs,
    isolation_forest,
    least_squares,
    lof,
    mad,
    neighbour_regression,
    sma,
    weekly_slots,
)
from engine.detect.pulse.detector import PulseDetector

_ALL: list[PulseDetector[Any]] = [
    cusum_ewma_1.CUSUM_EWMA_1,
    cusum_ewma_2.CUSUM_EWMA_2,
    sma.SMA,
    grubbs.GRUBBS,
    least_squares.LEAST_SQUARES,
    mad.MAD,
    fence.FENCE,
    lof.LOF,
    isolation_forest.ISOLATION_FOREST,
    weekly_slots.WEEKLY_SLOTS,
    neighbour_regression.NEIGHBOUR_REGRESSION,
]
DETECTORS = {detector.name: detector for detector in _ALL}
