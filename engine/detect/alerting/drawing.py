"""The lines that a chart draws from a decision. The band is the limit that decided."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.detect.alerting.decision import Decision, severity
from engine.detect.pulse.assemblers import UNDECIDED


class Drawn(NamedTuple):
    """For each point; NaN where it was not judged."""

    expected: Floats
    low: Floats
    high: Floats
    severity: Floats
    mean: Floats  # only around a slow change that alerted
    mean_limit: Floats


def drawn_band(decision: Decision) -> Drawn:
    evidence, urgency = decision.evidence, decision.judgement.urgency
    detail = evidence.detail
    expected, low, high = evidence.detectors_band or (evidence.expected, detail.low, detail.high)
    if evidence.detectors_band:
        never_negative = np.minimum.accumulate(evidence.batch.value) >= 0
        low = np.maximum(low, np.where(never_negative, np.minimum(expected, 0), -np.inf))
    elif evidence.manual.readings:  # the detectors' warm-up is the shorter
        expected = np.where(np.isnan(expected), evidence.manual.readings.band()[0], expected)
    judged = ~np.isnan(high) | (evidence.manual.verdict != UNDECIDED) | (urgency > 0)
    shown = _around_slow_changes(decision)
    return Drawn(
        np.where(judged, expected, np.nan),
        low,
        high,
        np.where(judged, severity(urgency), np.nan),
        *(np.where(shown, line, np.nan) for line in (detail.mean, detail.mean_limit)),
    )


def _around_slow_changes(decision: Decision) -> Bools:
    """From where each began to its end, as long as the mean is on that side."""
    evidence, urgent, episodes = decision.evidence, decision.urgent, decision.episodes
    time, level = evidence.batch.time, evidence.expectation.level
    shown = np.zeros(len(time), dtype=bool)
    for k in np.flatnonzero(episodes.opens & ~urgent.is_sudden & (np.abs(level[urgent.point]) > 1)):
        span = slice(*time.searchsorted([episodes.since[k], episodes.until[k] + 1]))
        shown[span] |= level[span] * urgent.direction[k] > 0
    return shown
