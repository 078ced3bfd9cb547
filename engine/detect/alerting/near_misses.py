"""The points that a vote all but flagged, which a model may raise where every flag is an alert."""

import numpy as np

from engine.core.arrays import Ints
from engine.detect.alerting.evidence import Evidence, Judgement
from engine.detect.pulse.assemblers import DOWN, NORMAL, UP, votes_needed
from engine.detect.pulse.detector import Scores

_NEAR, _JUST_SHORT = 0.75, 0.99  # shares of the detectors' limits


def with_near_misses(evidence: Evidence) -> Judgement:
    """The judgement, with each near miss as a pulse whose urgency is below 1."""
    (pulse, urgency), readings = evidence.judgement, evidence.manual.readings
    if not readings:
        return evidence.judgement
    strength = _vote_strength(readings.scores, votes_needed(evidence.settings.pulse))
    near = (np.abs(strength) > _NEAR) & (pulse == NORMAL) & (urgency <= 1)
    return Judgement(
        np.where(near, np.where(strength > 0, UP, DOWN), pulse).astype(pulse.dtype),
        np.where(near, np.minimum(np.abs(strength), _JUST_SHORT), urgency),
    )


def _vote_strength(scores: Scores, needed: Ints) -> Scores:
    """The signed score of the last detector that a winning vote would need."""
    needs = needed[(~np.isnan(scores)).sum(axis=0)]
    ordered, column = np.sort(np.nan_to_num(scores), axis=0), np.arange(scores.shape[1])
    up, down = ordered[len(scores) - needs, column], ordered[needs - 1, column]
    return np.where(up >= -down, np.maximum(up, 0), np.minimum(down, 0))
