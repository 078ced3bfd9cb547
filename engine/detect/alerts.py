"""From evidence to the anomaly table: severity, and one alert per episode."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from engine.core.arrays import Bools, Floats, Ints
from engine.core.findings import FINDINGS
from engine.core.patterns import matches
from engine.core.vocabulary import Direction, Kind
from engine.detect.context import Context, series_of
from engine.detect.episodes import Episodes
from engine.detect.evidence import SIGNALS, Evidence, Judgement, Signal
from engine.detect.kernel import in_place
from engine.detect.settings import DetectionSettings

FAR_WORSE = 3.0  # times an episode's peak: this alerts again
SLOW_QUIET = 4  # times the quiet period, for all but pulses: means take time to settle
KINDS = (Kind.PULSE, Kind.PATTERN, Kind.GAP, Kind.MEAN_CHANGE, Kind.TREND)
_PULSE, _PATTERN, _GAP, _SHIFT, _TREND = range(len(KINDS))
_KIND_OF_SIGNAL = np.array([KINDS.index(signal.kind) for signal in Signal])
_PATTERNS = slice(Signal.LEVEL, Signal.GAP)


def severity(urgency: NDArray[np.floating]) -> Floats:
    """50 at the alert limit, 75 at three times the limit, 90 at nine times."""
    urgency = urgency.astype(np.float64)
    return np.round(100 * urgency / (1 + urgency), 1)


@dataclass(frozen=True)
class Urgent:
    """The points that are past the alert limit, in order."""

    point: Ints
    kind: Ints
    direction: Ints
    allowed: Bools  # by `rises_only` and `falls_only`
    opener: Ints  # the point that alerted for this one's episode; -1 if not allowed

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
    allowed = _allowed(evidence, point, kind, direction, settings)
    allowed &= (kind != _PULSE) | evidence.takes_pulses[point]
    opener = np.where(allowed, point, -1)
    if evidence.selective:
        starts = evidence.batch.offsets[series_of(point, evidence.batch)]
        urgency = judgement.urgency[point].astype(np.float64)
        _group(opener, kind, urgency, starts, settings.alerts.quiet_points)
    return Decision(evidence, judgement, Urgent(point, kind, direction, allowed, opener), settings)


def _leading_kind(evidence: Evidence, judgement: Judgement, point: Ints) -> tuple[Ints, Ints]:
    """The strongest signal's kind and direction, or a pulse if there is no other anomaly."""
    signals = evidence.signals[:, point]
    sizes = np.abs(signals)
    sizes[_PATTERNS] *= (sizes[_PATTERNS] > 1) | (np.abs(judgement.pulse[point]) != 1)
    sizes[: Signal.LEVEL] += 1e3 * (sizes[: Signal.LEVEL] > 1)
    sizes[Signal.GAP] += 1e4 * (sizes[Signal.GAP] > 1)
    lead = len(Signal) - 1 - sizes[::-1].argmax(axis=0)
    signal = signals[lead, np.arange(len(point))]
    kind = np.where(signal == 0, _PULSE, _KIND_OF_SIGNAL[lead])
    direction = np.where(kind == _PULSE, _pulse_direction(evidence, judgement, point), signal)
    return kind, np.where(direction < 0, -1, 1)


def _pulse_direction(evidence: Evidence, judgement: Judgement, point: Ints) -> Ints:
    below = evidence.batch.value[point] < evidence.baseline.expected[point]
    voted = judgement.pulse[point]
    sided = (np.abs(voted) == 1) & ~(evidence.selective & (judgement.urgency[point] > 1))
    return np.where(sided, voted, np.where(below, -1, 1))


def _allowed(
    evidence: Evidence, point: Ints, kind: Ints, direction: Ints, settings: DetectionSettings
) -> Bools:
    allowed = np.ones(len(point), dtype=bool)
    for names, barred in ((settings.rises_only, -1), (settings.falls_only, 1)):
        if names:
            named = matches(evidence.batch.series, names)[series_of(point, evidence.batch)]
            allowed &= ~(named & (direction == barred) & (kind != _GAP))
    return allowed


@in_place
def _group(opener: Ints, kind: Ints, urgency: Floats, starts: Ints, quiet: int) -> None:
    """Replace each point by the one that opened its episode.

    A long pattern keeps only slow kinds quiet, so that a spike in its midst is still told.
    """
    opened = last = last_sudden = -1
    peak = 0.0
    for k in range(len(opener)):
        point = opener[k]
        if point < 0:
            continue
        sudden = kind[k] in (_PULSE, _GAP)
        calm = point - last_sudden > quiet if sudden else point - last > SLOW_QUIET * quiet
        if opened < starts[k] or calm or (sudden and urgency[k] > FAR_WORSE * peak):
            opened, last_sudden, peak = point, point, 0.0
        last, peak = point, max(peak, urgency[k])
        last_sudden = point if sudden else last_sudden
        opener[k] = opened


@dataclass(frozen=True)
class _Found:
    """Anomalies of one kind."""

    kind: int
    point: Ints
    direction: Ints
    expected: Floats
    since: Ints
    until: Ints
    detectors: pa.Array


def findings(decision: Decision) -> pa.Table:
    """In the FINDINGS schema, ordered by series and time, without the lead-ins."""
    evidence = decision.evidence
    found = [_pulses(decision), _patterns(decision)]
    if evidence.gaps:
        found.append(_gaps(evidence))
    if evidence.shifts is not None:
        found.append(_episodes(evidence.shifts, _SHIFT, "welch"))
    if evidence.trends is not None:
        found.append(_episodes(evidence.trends, _TREND, "mann_kendall"))
    point = np.concatenate([each.point for each in found])
    order = np.argsort(point, kind="stable")
    table = pa.concat_tables([_table(each, decision) for each in found])
    return table.take(order[evidence.reported[point[order]]])


def _table(found: _Found, decision: Decision) -> pa.Table:
    batch, urgent, point = decision.evidence.batch, decision.urgent, found.point
    series = series_of(point, batch)
    urgency = decision.judgement.urgency[point]
    if decision.evidence.selective:
        alert = np.isin(point, urgent.point[urgent.alerts & (urgent.kind == found.kind)])
    else:
        kind = np.full(len(point), found.kind)
        allowed = _allowed(decision.evidence, point, kind, found.direction, decision.settings)
        alert = allowed & (urgency > 1)
    columns = [
        pa.array(batch.frames, pa.string()).take(series),
        pa.array(batch.series, pa.string()).take(series),
        batch.time[point],
        pa.repeat(KINDS[found.kind].value, len(point)),
        pa.array([Direction.DOWN.value, Direction.UP.value]).take((found.direction > 0) * 1),
        batch.value[point],
        found.expected,
        severity(urgency),
        alert,
        batch.time[found.since],
        batch.time[found.until],
        found.detectors,
    ]
    return pa.table(columns, schema=FINDINGS)


def _episode_ends(point: Ints, urgent: Urgent, kind: int) -> Ints:
    """For a point that opened an episode, its last point of this kind; otherwise itself."""
    own = (urgent.kind == kind) & urgent.allowed
    openers, members = urgent.opener[own], urgent.point[own]
    if not len(openers):
        return point
    last = np.searchsorted(openers, point, side="right") - 1
    return np.where(openers[last] == point, members[last], point)


def _passing(evidence: Evidence, point: Ints, signals: range) -> NDArray[np.object_]:
    """The names of the signals that are past their limit, joined with "+"."""
    passed = np.abs(evidence.signals[signals.start : signals.stop, point]) > 1
    sets = range(2 ** len(signals))
    texts = ["+".join(SIGNALS[s] for k, s in enumerate(signals) if bits >> k & 1) for bits in sets]
    return np.array(texts, dtype=object)[(1 << np.arange(len(signals))) @ passed]


def _pulses(decision: Decision) -> _Found:
    evidence, judgement, urgent = decision.evidence, decision.judgement, decision.urgent
    flagged = (np.abs(judgement.pulse) == 1) & evidence.takes_pulses
    if evidence.selective:
        flagged[urgent.point[(urgent.kind == _PULSE) & evidence.takes_pulses[urgent.point]]] = True
    point = np.flatnonzero(flagged)
    direction = _pulse_direction(evidence, judgement, point)
    names, expected = pa.array([], pa.string()), evidence.baseline.expected[point]
    if evidence.readings:
        names = evidence.readings.agreeing(point, direction)
        if (unnamed := np.array(pc.equal(names, ""))).any():
            own = _passing(evidence, point[unnamed], range(Signal.LEVEL))
            own[own == ""] = "model"
            names = pc.replace_with_mask(names, unnamed, pa.array(own, pa.string()))
    until = _episode_ends(point, urgent, _PULSE)
    return _Found(_PULSE, point, direction, expected, point, until, names)


def _patterns(decision: Decision) -> _Found:
    """One anomaly per run of strange points, and one wherever a pattern alerts."""
    evidence, urgent = decision.evidence, decision.urgent
    signals = evidence.signals[_PATTERNS]
    strange = np.flatnonzero((np.abs(signals) > 1).any(axis=0))
    alerts = urgent.point[urgent.alerts & (urgent.kind == _PATTERN)]
    strange = np.union1d(strange, alerts)
    apart = np.diff(strange, prepend=-(2**62)) > SLOW_QUIET * decision.settings.alerts.quiet_points
    opens = apart | (np.diff(series_of(strange, evidence.batch), prepend=-1) > 0)
    opens |= np.isin(strange, alerts)
    point, until = strange[opens], strange[np.roll(opens, -1)]
    strongest = signals[np.abs(signals[:, point]).argmax(axis=0), point]
    names = _passing(evidence, point, range(Signal.LEVEL, Signal.GAP))
    names[names == ""] = "model"
    expected = evidence.baseline.expected[point]
    direction = np.where(strongest < 0, -1, 1)
    return _Found(_PATTERN, point, direction, expected, point, until, pa.array(names, pa.string()))


def _gaps(evidence: Evidence) -> _Found:
    assert evidence.gaps
    point = np.flatnonzero(evidence.signals[Signal.GAP])
    since, until = point - 1, point.copy()
    frozen = evidence.gaps.missing[point] == 0
    if frozen.any():
        batch = evidence.batch
        changes = np.union1d(np.flatnonzero(np.diff(batch.value)) + 1, batch.offsets)
        run = np.searchsorted(changes, point[frozen], side="right")
        since[frozen], until[frozen] = changes[run - 1], changes[run] - 1
    names = pa.array(["missing", "frozen"]).take(frozen * 1)
    expected = evidence.baseline.expected[point]
    return _Found(_GAP, point, np.full(len(point), -1), expected, since, until, names)


def _episodes(episodes: Episodes, kind: int, name: str) -> _Found:
    direction = episodes.direction.astype(np.int64)
    names = pa.repeat(name, len(episodes))
    return _Found(
        kind, episodes.row, direction, episodes.expected, episodes.since, episodes.until, names
    )
