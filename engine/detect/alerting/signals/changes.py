"""The manual's mean changes and trends. One is as surprising as the series' means are there."""

from functools import partial

import numpy as np

from engine.core.output.words import against
from engine.core.vocabulary import Kind
from engine.detect.alerting.manual_strength import SHIFT_STRENGTH, TREND_STRENGTH, strength_of
from engine.detect.alerting.signals.signal import Moment, Observed, Signal
from engine.detect.changes.found import Changes
from engine.detect.expectation.records import MOST_SURPRISE
from engine.detect.memory import Memory
from engine.detect.pulse.detector import Scores

_FAINTEST = 1e-3
_SEASONAL = 0.15  # a change of which the rhythms explain this share is the rise and fall of the day


def changes_of(observed: Observed, kind: Kind) -> Changes:
    changes = observed.manual.shifts if kind is Kind.MEAN_CHANGE else observed.manual.trends
    assert changes is not None
    return changes


def _measure(kind: Kind, observed: Observed, memory: Memory) -> Scores:
    changes, expectation = changes_of(observed, kind), observed.expectation
    if observed.settings.alerts.enabled:
        size = np.maximum(expectation.level[changes.row] * changes.direction, _FAINTEST)
        if kind is Kind.MEAN_CHANGE:  # in a short series, the detector's word is all there is
            by_itself = np.minimum(changes.strength / SHIFT_STRENGTH.slow, MOST_SURPRISE)
            size = np.maximum(size, by_itself * expectation.is_young[changes.row])
        size[expectation.is_counter[changes.row]] = 0  # it always rises
    else:
        needed = SHIFT_STRENGTH if kind is Kind.MEAN_CHANGE else TREND_STRENGTH
        size = strength_of(changes, observed.batch, needed).astype(np.float32)
        size *= np.float32(observed.settings.sensitivity**0.5)
    is_seasonal = expectation.seasonal_move[changes.row] / (changes.level - changes.expected)
    surprise = np.zeros(len(observed.batch.time), np.float32)
    surprise[changes.row] = np.where((is_seasonal > _SEASONAL) & (size <= 1), 0, size)
    surprise[changes.row] *= changes.direction
    return surprise


def _sentence(kind: Kind, moment: Moment) -> str:
    changes = changes_of(moment.observed, kind)
    k = changes.row.searchsorted(moment.point)
    before, after, since = changes.expected[k], changes.level[k], moment.when(changes.since[k])
    move = f"from {moment.figure(before)} to {moment.figure(after)}{against(after, before)}"
    if kind is Kind.MEAN_CHANGE:
        return f"On {since} the level stepped {move}, and it has stayed there."
    return f"Since {since} it has {'risen' if moment.up else 'fallen'} steadily {move}."


SHIFT = Signal(
    name="shift",
    kind=Kind.MEAN_CHANGE,
    is_on=lambda settings: settings.mean_change.enabled,
    measure=partial(_measure, Kind.MEAN_CHANGE),
    sentence=partial(_sentence, Kind.MEAN_CHANGE),
)
TREND = Signal(
    name="trend",
    kind=Kind.TREND,
    is_on=lambda settings: settings.trend.enabled,
    measure=partial(_measure, Kind.TREND),
    sentence=partial(_sentence, Kind.TREND),
)
