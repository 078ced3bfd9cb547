"""From evidence to decisions: which points are urgent, and which of them open an episode."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Floats, Ints
from engine.core.patterns import matches
from engine.core.time.clock import DAY
from engine.core.vocabulary import Kind
from engine.detect.alerting.context import Context
from engine.detect.alerting.evidence import Evidence, Judgement
from engine.detect.alerting.signals import PATTERN_SIGNALS, PULSE_SIGNALS, Signal
from engine.detect.expectation.baseline import LEVEL_POINTS
from engine.detect.kernel import in_place, step
from engine.detect.settings import DetectionSettings

FAR_WORSE = 3.0  # times an episode's peak: this alerts again
SLOW_QUIET = 5  # times the quiet period, for all but pulses and gaps: means take time to settle
LONGEST_EXCURSION = 180 * DAY  # after this the new level is home, and leaving it is news
KINDS = (Kind.PULSE, Kind.PATTERN, Kind.GAP, Kind.MEAN_CHANGE, Kind.TREND)
PULSE, PATTERN, GAP, SHIFT, TREND = range(len(KINDS))
_KIND_OF_SIGNAL = np.array([KINDS.index(signal.kind) for signal in Signal])


def severity(urgency: NDArray[np.floating]) -> Floats:
    """50 at the alert limit, 75 at three times the limit, 90 at nine times."""
    exact = urgency.astype(np.float64)
    return np.round(100 * exact / (1 + exact), 1)


@dataclass(frozen=True)
class Urgent:
    """The points that are past the alert limit, in order."""

    point: Ints
    kind: Ints  # a place in KINDS
    direction: Ints
    opener: Ints  # the point that alerted for this one's episode; -1 if it may not alert

    @property
    def alerts(self) -> Bools:
        return self.opener == self.point


@dataclass(frozen=True)
class Decision:
    evidence: Evidence
    judgement: Judgement
    urgent: Urgent
    settings: DetectionSettings


def decide(evidence: Evidence, settings: DetectionSettings, context: Context) -> Decision:
    judgement = context.model.judge(evidence) if context.model else evidence.judgement
    point = np.flatnonzero(judgement.urgency > 1)
    kind, direction = _leading_kind(evidence, judgement, point)
    allowed = is_wanted(evidence, point, direction, settings) | (kind == GAP)
    allowed &= (kind != PULSE) | evidence.takes_pulses[point]
    opener = np.where(allowed, point, -1)
    if evidence.selective:
        batch, quiet = evidence.batch, settings.alerts.quiet_points
        starts = batch.offsets[batch.owners_of(point)]
        urgency = judgement.urgency[point].astype(np.float64)
        _group(
            opener, kind, urgency, starts, batch.time, batch.value, evidence.baseline.level, quiet
        )
    return Decision(evidence, judgement, Urgent(point, kind, direction, opener), settings)


def pulse_direction(evidence: Evidence, judgement: Judgement, point: Ints) -> Ints:
    """The vote's, except that an urgent pulse goes by the side of the expected value it is on."""
    below = evidence.batch.value[point] < evidence.baseline.expected[point]
    voted = judgement.pulse[point]
    by_vote = (np.abs(voted) == 1) & ~(evidence.selective & (judgement.urgency[point] > 1))
    return np.where(by_vote, voted, np.where(below, -1, 1))


def is_wanted(
    evidence: Evidence, point: Ints, direction: Ints, settings: DetectionSettings
) -> Bools:
    """Whether `rises_only` and `falls_only` let these moves alert."""
    wanted = np.ones(len(point), dtype=bool)
    for names, barred in ((settings.rises_only, -1), (settings.falls_only, 1)):
        if names:
            named = matches(evidence.batch.series, names)[evidence.batch.owners_of(point)]
            wanted &= ~(named & (direction == barred))
    return wanted


def _leading_kind(evidence: Evidence, judgement: Judgement, point: Ints) -> tuple[Ints, Ints]:
    """A gap, else a pulse, if one is past its limit; otherwise the strongest signal's kind."""
    signals = evidence.signals[:, point]
    sizes = np.abs(signals)
    sizes[PATTERN_SIGNALS] *= (sizes[PATTERN_SIGNALS] > 1) | (np.abs(judgement.pulse[point]) != 1)
    lead = sizes.argmax(axis=0)
    # A shift's strength on a pulse would pass for something far worse, and alert on the step again.
    lead[(sizes[PULSE_SIGNALS] > 1).any(axis=0) & (lead != Signal.SHIFT)] = Signal.SPIKE
    lead[sizes[Signal.GAP] > 1] = Signal.GAP
    kind = _KIND_OF_SIGNAL[lead]
    direction = np.where(signals[lead, np.arange(len(point))] < 0, -1, 1)
    return kind, np.where(kind == PULSE, pulse_direction(evidence, judgement, point), direction)


@step
def _is_recovery(time: Ints, value: Floats, level: Floats, opened: int, point: int) -> bool:
    """Whether the level moved away when an episode opened, and this point is back home."""
    if time[point] - time[opened] > LONGEST_EXCURSION:
        return False
    home = level[opened]
    away, soon_after = level[point] - home, level[min(opened + LEVEL_POINTS, point)] - home
    return soon_after * away > away**2 / 2 and abs(value[point] - home) < 0.6 * abs(away)


@in_place
def _group(
    opener: Ints,
    kind: Ints,
    urgency: Floats,
    starts: Ints,
    time: Ints,
    value: Floats,
    level: Floats,
    quiet: int,
) -> None:
    """Replace each point by the one that opened its episode.

    A long pattern keeps only slow kinds quiet, so that a spike in its midst is still told.
    """
    opened = last = last_sudden = -1
    peak = 0.0
    for k in range(len(opener)):
        point = opener[k]
        if point < 0:
            continue
        sudden = kind[k] in (PULSE, GAP)
        calm = point - last_sudden > quiet if sudden else point - last > SLOW_QUIET * quiet
        news = calm or (sudden and urgency[k] > FAR_WORSE * peak)
        if opened < starts[k] or (
            news and (kind[k] == GAP or not _is_recovery(time, value, level, opened, point))
        ):
            opened, last_sudden, peak = point, point, 0.0
        last, peak = point, max(peak, urgency[k])
        last_sudden = point if sudden else last_sudden
        opener[k] = opened
