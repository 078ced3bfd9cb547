"""From decisions to the rows of the anomaly table."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Floats, Ints
from engine.core.results.findings import FINDINGS, REVISIONS
from engine.core.vocabulary import Direction, Kind
from engine.detect.alerting.decision import (
    KINDS,
    PULSE,
    Decision,
    is_wanted,
    pulse_direction,
    severity,
)
from engine.detect.alerting.evidence import Evidence, signals_of
from engine.detect.alerting.signals.changes import changes_of
from engine.detect.alerting.signals.registry import SIGNALS

_CHANGES = {Kind.MEAN_CHANGE: "welch", Kind.TREND: "mann_kendall"}
_KIND_NAMES = pa.array([kind.value for kind in KINDS])


class _Found(NamedTuple):
    """Anomalies, as points of the batch."""

    point: Ints
    kind: Ints
    direction: Ints
    expected: Floats
    since: Ints  # a time
    until: Ints


def findings(decision: Decision) -> pa.Table:
    """In the FINDINGS schema, ordered by series and time, without the lead-ins."""
    evidence = decision.evidence
    parts = [_pulses(decision), _episodes(decision, Kind.PATTERN), _episodes(decision, Kind.GAP)]
    parts += [_changes(evidence, kind) for kind in _CHANGES if _has_changes(evidence, kind)]
    columns = [np.concatenate(column) for column in zip(*(part for part, _ in parts), strict=True)]
    order = np.argsort(columns[0], kind="stable")
    order = order[evidence.reported[columns[0][order]]]
    detectors = pa.concat_arrays([names for _, names in parts]).take(order)
    return _table(_Found(*(column[order] for column in columns)), detectors, decision)


def revisions(decision: Decision) -> pa.Table:
    """How long the episodes and trends last that were open before these rows."""
    earlier, batch = decision.episodes.earlier, decision.evidence.batch
    # A mean change ends where it was confirmed, and a trend's end is its detector's to say.
    is_open = (earlier["told"] > 0) & ~np.isin(earlier["kind"], list(map(KINDS.index, _CHANGES)))
    series, earlier = np.flatnonzero(is_open), earlier[is_open]
    columns = [series, earlier["time"], earlier["until"], earlier["kind"]]
    if (trends := decision.evidence.manual.earlier_trends) is not None:
        more = [*trends, np.full(len(trends[0]), KINDS.index(Kind.TREND))]
        columns = [np.concatenate(pair) for pair in zip(columns, more, strict=True)]
    series, time, until, kind = map(np.ascontiguousarray, columns)
    names = [pa.array(each, pa.string()).take(series) for each in (batch.frames, batch.series)]
    unchanged = pa.nulls(len(series), pa.float64())
    return pa.table([*names, time, _KIND_NAMES.take(kind), until, unchanged], schema=REVISIONS)


def _table(found: _Found, detectors: pa.Array, decision: Decision) -> pa.Table:
    evidence, urgent, point = decision.evidence, decision.urgent, found.point
    batch, urgency = evidence.batch, decision.judgement.urgency[point]
    if evidence.selective:
        alerts = (urgent.point * len(KINDS) + urgent.kind)[decision.episodes.opens & urgent.allowed]
        alert = np.isin(point * len(KINDS) + found.kind, alerts)
    else:
        wanted = is_wanted(evidence, point, found.direction)
        alert = (urgency > 1) & (wanted | (found.kind == KINDS.index(Kind.GAP)))
    series = batch.owners_of(point)
    columns = [
        pa.array(batch.frames, pa.string()).take(series),
        pa.array(batch.series, pa.string()).take(series),
        batch.time[point],
        _KIND_NAMES.take(found.kind),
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


def _passing(evidence: Evidence, point: Ints, kind: Kind) -> pa.Array:
    """The names of the signals that are past their limit."""
    places = signals_of(kind)
    sets = (1 << np.arange(len(places))) @ (np.abs(evidence.signals[np.ix_(places, point)]) > 1)
    texts = [
        "+".join(SIGNALS[place].name for k, place in enumerate(places) if bits >> k & 1)
        for bits in range(2 ** len(places))
    ]
    return pa.array(texts, pa.string()).take(sets)


def _openers(decision: Decision, kind: int) -> Bools:
    return decision.episodes.opens & (decision.urgent.kind == kind)


def _pulses(decision: Decision) -> tuple[_Found, pa.Array]:
    """What the assembler flags, and each pulse that opens an episode, which lasts as long."""
    evidence, judgement, manual = decision.evidence, decision.judgement, decision.evidence.manual
    opens = _openers(decision, PULSE) & evidence.selective
    opens &= manual.takes_pulses[decision.urgent.point]
    flagged, openers = np.abs(judgement.pulse) == 1, decision.urgent.point[opens]
    flagged[openers] = True
    point = np.flatnonzero(flagged & manual.takes_pulses)
    direction = pulse_direction(evidence, judgement, point)

    names = _passing(evidence, point, Kind.PULSE)
    if manual.readings:
        voters = manual.readings.agreeing(point, direction)
        names = pc.if_else(pc.equal(voters, ""), names, voters)

    since, until, rows = (
        evidence.batch.time[point],
        evidence.batch.time[point],
        point.searchsorted(openers),
    )
    since[rows], until[rows] = decision.episodes.since[opens], decision.episodes.until[opens]
    expected = evidence.expected[point]
    if manual.readings and np.isnan(expected).any():  # the detectors' warm-up is the shorter
        expected = np.where(np.isnan(expected), manual.readings.band()[0][point], expected)
    return _Found(point, np.full(len(point), PULSE), direction, expected, since, until), names


def _episodes(decision: Decision, kind: Kind) -> tuple[_Found, pa.Array]:
    """One anomaly for each episode that opens with this kind."""
    urgent, episodes, expectation = (
        decision.urgent,
        decision.episodes,
        decision.evidence.expectation,
    )
    opens = _openers(decision, KINDS.index(kind))
    point = urgent.point[opens]
    reference = expectation.reference[point]
    expected = np.where(np.isnan(reference), expectation.expected[point], reference)
    lasting = episodes.since[opens], episodes.until[opens]
    found = _Found(point, urgent.kind[opens], urgent.direction[opens], expected, *lasting)
    return found, _passing(decision.evidence, point, kind)


def _has_changes(evidence: Evidence, kind: Kind) -> bool:
    return SIGNALS[signals_of(kind)[0]].is_on(evidence.settings)


def _changes(evidence: Evidence, kind: Kind) -> tuple[_Found, pa.Array]:
    changes = changes_of(evidence, kind)
    changes = changes[evidence.signals[signals_of(kind)[0], changes.row] != 0]
    kinds, direction = np.full(len(changes), KINDS.index(kind)), changes.direction.astype(np.int64)
    found = _Found(changes.row, kinds, direction, changes.expected, changes.since, changes.until)
    return found, pa.repeat(_CHANGES[kind], len(changes))
