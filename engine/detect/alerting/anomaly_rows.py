"""From decisions to the rows of the anomaly table."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Floats, Ints
from engine.core.results.findings import FINDINGS
from engine.core.vocabulary import Direction
from engine.detect.alerting.decision import (
    GAP,
    KINDS,
    PATTERN,
    PULSE,
    SHIFT,
    SLOW_QUIET,
    TREND,
    Decision,
    is_wanted,
    pulse_direction,
    severity,
)
from engine.detect.alerting.evidence import Evidence
from engine.detect.alerting.signals import PATTERN_SIGNALS, PULSE_SIGNALS, SIGNALS, Signal
from engine.detect.changes.found import Changes
from engine.detect.changes.gap import Gaps


class _Found(NamedTuple):
    """Anomalies, as points of the batch."""

    point: Ints
    kind: Ints
    direction: Ints
    expected: Floats
    since: Ints
    until: Ints


def findings(decision: Decision) -> pa.Table:
    """In the FINDINGS schema, ordered by series and time, without the lead-ins."""
    evidence = decision.evidence
    parts = [_pulses(decision), _patterns(decision)]
    if evidence.gaps:
        parts.append(_gaps(evidence, evidence.gaps))
    if evidence.shifts is not None:
        parts.append(_episodes(evidence.shifts, SHIFT, "welch"))
    if evidence.trends is not None:
        parts.append(_episodes(evidence.trends, TREND, "mann_kendall"))

    columns = [np.concatenate(column) for column in zip(*(part for part, _ in parts), strict=True)]
    order = np.argsort(columns[0], kind="stable")
    order = order[evidence.reported[columns[0][order]]]
    detectors = pa.concat_arrays([names for _, names in parts]).take(order)
    return _table(_Found(*(column[order] for column in columns)), detectors, decision)


def _table(found: _Found, detectors: pa.Array, decision: Decision) -> pa.Table:
    evidence, urgent, point = decision.evidence, decision.urgent, found.point
    batch, urgency = evidence.batch, decision.judgement.urgency[point]
    if evidence.selective:
        alerts = (urgent.point * len(KINDS) + urgent.kind)[urgent.alerts]
        alert = np.isin(point * len(KINDS) + found.kind, alerts)
    else:
        wanted = is_wanted(evidence, point, found.direction, decision.settings)
        alert = (urgency > 1) & (wanted | (found.kind == GAP))
    series = batch.owners_of(point)
    columns = [
        pa.array(batch.frames, pa.string()).take(series),
        pa.array(batch.series, pa.string()).take(series),
        batch.time[point],
        pa.array([kind.value for kind in KINDS]).take(found.kind),
        pa.array([Direction.DOWN.value, Direction.UP.value]).take((found.direction > 0) * 1),
        batch.value[point],
        found.expected,
        severity(urgency),
        alert,
        found.since,
        found.until,
        detectors,
    ]
    return pa.table(columns, schema=FINDINGS)


def _passing(evidence: Evidence, point: Ints, signals: slice) -> pa.Array:
    """The names of the signals that are past their limit; if none is, a model raised the point."""
    names = SIGNALS[signals]
    sets = (1 << np.arange(len(names))) @ (np.abs(evidence.signals[signals, point]) > 1)
    texts = [
        "+".join(name for k, name in enumerate(names) if bits >> k & 1) or "model"
        for bits in range(2 ** len(names))
    ]
    return pa.array(texts, pa.string()).take(sets)


def _pulses(decision: Decision) -> tuple[_Found, pa.Array]:
    """What the assembler flags, and every urgent pulse. One that alerts lasts for its episode."""
    evidence, judgement, urgent = decision.evidence, decision.judgement, decision.urgent
    flagged = np.abs(judgement.pulse) == 1
    if evidence.selective:
        flagged[urgent.point[urgent.kind == PULSE]] = True
    point = np.flatnonzero(flagged & evidence.takes_pulses)
    direction = pulse_direction(evidence, judgement, point)

    names = _passing(evidence, point, PULSE_SIGNALS)
    if evidence.readings:
        voters = evidence.readings.agreeing(point, direction)
        names = pc.if_else(pc.equal(voters, ""), names, voters)

    until = point.copy()
    members = (urgent.kind == PULSE) & np.isin(urgent.opener, point)
    np.maximum.at(until, point.searchsorted(urgent.opener[members]), urgent.point[members])
    expected = evidence.envelope.expected[point]
    span = evidence.batch.time[point], evidence.batch.time[until]
    return _Found(point, np.full(len(point), PULSE), direction, expected, *span), names


def _patterns(decision: Decision) -> tuple[_Found, pa.Array]:
    """One anomaly per run of strange points, and one wherever a pattern alerts."""
    evidence, urgent = decision.evidence, decision.urgent
    signals = evidence.signals[PATTERN_SIGNALS]
    alerts = urgent.point[urgent.alerts & (urgent.kind == PATTERN)]
    strange = np.union1d(np.flatnonzero((np.abs(signals) > 1).any(axis=0)), alerts)
    quiet = SLOW_QUIET * decision.settings.alerts.quiet_points
    opens = np.diff(strange, prepend=0) > max(quiet, 1)
    opens |= np.diff(evidence.batch.owners_of(strange), prepend=-1) > 0
    opens |= np.isin(strange, alerts) if evidence.selective else False
    point, until = strange[opens], strange[np.roll(opens, -1)]
    direction = np.where(signals[np.abs(signals[:, point]).argmax(axis=0), point] < 0, -1, 1)
    expected = evidence.envelope.expected[point]
    span = evidence.batch.time[point], evidence.batch.time[until]
    found = _Found(point, np.full(len(point), PATTERN), direction, expected, *span)
    return found, _passing(evidence, point, PATTERN_SIGNALS)


def _gaps(evidence: Evidence, gaps: Gaps) -> tuple[_Found, pa.Array]:
    """A silence spans the points on either side of it, and a frozen value its run."""
    batch, point = evidence.batch, np.flatnonzero(evidence.signals[Signal.GAP] != 0)
    since, until = point - 1, point.copy()
    frozen = gaps.missing[point] == 0
    if frozen.any():
        changes = np.union1d(np.flatnonzero(np.diff(batch.value)) + 1, batch.offsets)
        run = np.searchsorted(changes, point[frozen], side="right")
        since[frozen], until[frozen] = changes[run - 1], changes[run] - 1
    kind, down = np.full(len(point), GAP), np.full(len(point), -1)
    found = _Found(
        point, kind, down, evidence.envelope.expected[point], *batch.time[[since, until]]
    )
    return found, pa.array(["missing", "frozen"]).take(frozen * 1)


def _episodes(episodes: Changes, kind: int, name: str) -> tuple[_Found, pa.Array]:
    kinds, direction = np.full(len(episodes), kind), episodes.direction.astype(np.int64)
    found = _Found(
        episodes.row, kinds, direction, episodes.expected, episodes.since, episodes.until
    )
    return found, pa.repeat(name, len(episodes))
