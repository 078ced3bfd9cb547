"""From evidence to decisions: which points are urgent, of what kind, and which of them alert."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Floats, Ints
from engine.core.patterns import matches
from engine.core.vocabulary import Kind
from engine.detect.alerting.context import Context
from engine.detect.alerting.episodes import Episodes, Urgent, find_episodes
from engine.detect.alerting.evidence import Evidence, Judgement, signals_of
from engine.detect.alerting.near_misses import with_near_misses
from engine.detect.alerting.signals.registry import SIGNALS
from engine.detect.memory import Memory

KINDS = tuple(Kind)
PULSE = KINDS.index(Kind.PULSE)
_KIND_OF_SIGNAL = np.array([KINDS.index(signal.kind) for signal in SIGNALS])


def severity(urgency: NDArray[np.floating]) -> Floats:
    """50 at the alert limit, 75 at three times the limit, 90 at nine times."""
    exact = urgency.astype(np.float64)
    return np.round(100 * exact / (1 + exact), 1)


@dataclass(frozen=True)
class Decision:
    evidence: Evidence
    judgement: Judgement
    urgent: Urgent
    episodes: Episodes


def decide(evidence: Evidence, memory: Memory, context: Context) -> Decision:
    judgement = with_near_misses(evidence) if context.near_misses else evidence.judgement
    point = np.flatnonzero(judgement.urgency > 1)
    kind, direction = _leading_kind(evidence, judgement, point)
    allowed = is_wanted(evidence, point, direction) | (kind == KINDS.index(Kind.GAP))
    allowed &= (kind != PULSE) | evidence.manual.takes_pulses[point]
    urgency = judgement.urgency[point]
    urgent = Urgent(point, kind, direction, urgency, allowed, kind == PULSE)
    episodes = find_episodes(urgent, evidence.batch, evidence.expectation, memory)
    return Decision(evidence, judgement, urgent, episodes)


def pulse_direction(evidence: Evidence, judgement: Judgement, point: Ints) -> Ints:
    """The vote's, except that a point outside the band goes by its side of the expected value."""
    below = evidence.batch.value[point] < evidence.expectation.expected[point]
    voted = judgement.pulse[point]
    is_outside = (np.abs(evidence.signals[np.ix_(signals_of(Kind.PULSE), point)]) > 1).any(axis=0)
    by_vote = (np.abs(voted) == 1) & ~is_outside
    return np.where(by_vote, voted, np.where(below, -1, 1))


def is_wanted(evidence: Evidence, point: Ints, direction: Ints) -> Bools:
    """Whether `rises_only` and `falls_only` let these moves alert."""
    wanted, settings = np.ones(len(point), dtype=bool), evidence.settings
    for names, barred in ((settings.rises_only, -1), (settings.falls_only, 1)):
        if names:
            named = matches(evidence.batch.series, names)[evidence.batch.owners_of(point)]
            wanted &= ~(named & (direction == barred))
    return wanted


def _leading_kind(evidence: Evidence, judgement: Judgement, point: Ints) -> tuple[Ints, Ints]:
    """A pulse, if one is past its limit or the detectors vote for one that nothing else explains.
    Otherwise the strongest signal's kind."""
    signals = evidence.signals[:, point]
    sizes = np.abs(signals)
    lead, is_voted = sizes.argmax(axis=0), np.abs(judgement.pulse[point]) == 1
    is_pulse = (sizes[signals_of(Kind.PULSE)] > 1).any(axis=0) | (
        is_voted & (sizes <= 1).all(axis=0)
    )
    kind = np.where(is_pulse, PULSE, _KIND_OF_SIGNAL[lead])
    direction = np.where(signals[lead, np.arange(len(point))] < 0, -1, 1)
    return kind, np.where(kind == PULSE, pulse_direction(evidence, judgement, point), direction)
