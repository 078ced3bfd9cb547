"""Says in plain words why a point was flagged and alerted, or why not."""

import numpy as np

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.core.explanation import Explanation
from engine.detect.alerts import Decision, severity
from engine.detect.assemblers import assembly_sentence
from engine.detect.context import Context
from engine.detect.pulse import votes


def drawn_band(decision: Decision) -> tuple[Floats, Floats, Floats, Floats]:
    """The expected value, the band's edges and the severity of each point."""
    evidence = decision.evidence
    expected = evidence.baseline.expected
    low, high = expected - evidence.band.below, expected + evidence.band.above
    return expected, low, high, severity(decision.judgement.urgency)


def explain_uncounted(point: SeriesBatch, context: Context) -> Explanation:
    return Explanation(float(point.value[0]), None, None, None, None, False, "Not judged.", (), ())


def explain_point(decision: Decision, point: int, context: Context) -> Explanation:
    evidence, pulse = decision.evidence, decision.settings.pulse
    numbers = [float(c[point]) if np.isfinite(c[point]) else None for c in drawn_band(decision)]
    alert = point in decision.urgent.point[decision.urgent.alerts]
    readings = evidence.readings
    return Explanation(
        float(evidence.batch.value[point]),
        *numbers,
        alert,
        "An alert." if alert else "No alert.",
        (assembly_sentence(readings, point, pulse),) if readings else (),
        votes(readings, point, pulse) if readings else (),
    )
