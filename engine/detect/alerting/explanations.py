"""Says in plain words why a point was flagged and alerted, or why not."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from engine.core.arrays import Bools, Floats, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.results.explanation import Explanation
from engine.core.time.clock import Clock
from engine.core.time.durations import in_words
from engine.core.time.special_days import DayType
from engine.core.vocabulary import Direction, Kind, is_derived
from engine.detect.alerting.anomaly_rows import findings
from engine.detect.alerting.context import Context
from engine.detect.alerting.decision import Decision, severity
from engine.detect.alerting.signals import Signal
from engine.detect.changes.found import Changes
from engine.detect.expectation.baseline import LEVEL_POINTS
from engine.detect.expectation.seasonality import Calendar
from engine.detect.pulse import votes
from engine.detect.pulse.assemblers import UNDECIDED, assembly_sentence
from engine.detect.pulse.detector import number
from engine.detect.timetable import concerns

_NOTICEABLE_EFFECT = 0.5  # typical moves
_WIDE_SCATTER = 1.5
_SIGNAL_SENTENCES = {
    Signal.RECORD: "It is the {extreme} value in the series' recent history, by a clear margin.",
    Signal.SLOT: "It is far {further} than the series usually is at this time of day.",
    Signal.LEVEL: "The latest points are unusually far {side} the series' long-run mean.",
    Signal.RHYTHM: "The latest points are much {further} than is usual at this time of day.",
    Signal.SHAPE: "The last hundred or so points look like no earlier stretch.",
}
_WORDS = {
    True: {"extreme": "highest", "further": "higher", "side": "above"},
    False: {"extreme": "lowest", "further": "lower", "side": "below"},
}


class Drawn(NamedTuple):
    """For each point; NaN where it was not judged."""

    expected: Floats
    low: Floats
    high: Floats
    severity: Floats


class _Anomaly(NamedTuple):
    kind: Kind
    up: bool
    alert: bool
    expected: float
    since: int
    until: int

    @property
    def words(self) -> str:
        if self.kind in (Kind.GAP, Kind.PATTERN):
            return "a gap" if self.kind is Kind.GAP else "an unusual pattern"
        return f"{'an upward' if self.up else 'a downward'} {self.kind.words}"


def _never_negative(batch: SeriesBatch) -> Bools:
    """Up to and including each point."""
    negatives = offsets_of(batch.value < 0)
    return negatives[1:] == np.repeat(negatives[batch.offsets[:-1]], batch.lengths)


def drawn_band(decision: Decision) -> Drawn:
    evidence, urgency = decision.evidence, decision.judgement.urgency
    expected, below, above = evidence.envelope
    width = decision.settings.sensitivity**-0.5 if evidence.selective else 1.0
    judged = ~np.isnan(above) | (evidence.verdict != UNDECIDED) | (urgency > 0)
    floor = np.where(_never_negative(evidence.batch), np.minimum(expected, 0), -np.inf)
    return Drawn(
        np.where(judged, expected, np.nan),
        np.maximum(expected - width * below, floor),
        expected + width * above,
        np.where(judged, severity(urgency), np.nan),
    )


def explain_uncounted(point: SeriesBatch, context: Context) -> Explanation:
    """For a point in closed hours or in a known event."""
    headline = "Not judged: the market is closed at this time."
    for event in context.events:
        first, last = event.span(context.clock)
        if first <= point.time[0] <= last and concerns(event, point)[0]:
            headline = f"Not judged: it falls in the known event “{event.name}”."
    reasons = ("Such points raise no alert and enter no baseline.",)
    return Explanation(float(point.value[0]), None, None, None, None, False, headline, reasons, ())


def explain_point(decision: Decision, time: int, context: Context) -> Explanation:
    """`decision` covers one block of one series."""
    evidence, pulse = decision.evidence, decision.settings.pulse
    point = int(evidence.batch.time.searchsorted(time))
    value = float(evidence.batch.value[point])
    expected, low, high, level = (
        float(column[point]) if np.isfinite(column[point]) else None
        for column in drawn_band(decision)
    )
    rows = findings(decision).filter(pc.field("time") == time).to_pylist()
    anomalies = sorted(map(_anomaly, rows), key=lambda anomaly: not anomaly.alert)
    reasons = (
        *(_finding(anomaly, decision, point, context.clock) for anomaly in anomalies),
        *_expectation(decision, point, context),
        *_signals(decision, point),
        _assembly(decision, point, anomalies),
        context.model.sentence(evidence, point) if context.model else None,
        _alerting(decision, point, anomalies, context.clock),
    )
    readings = evidence.readings if evidence.takes_pulses[point] else None
    return Explanation(
        value=value,
        expected=expected,
        low=low,
        high=high,
        severity=level,
        alert=any(anomaly.alert for anomaly in anomalies),
        headline=_headline(value, expected, anomalies, point),
        reasons=tuple(filter(None, reasons)),
        votes=votes(readings, point, pulse) if readings else (),
    )


def _anomaly(row: dict[str, Any]) -> _Anomaly:
    up = row["direction"] == Direction.UP
    return _Anomaly(
        Kind(row["kind"]), up, row["alert"], row["expected"], row["since"], row["until"]
    )


def _headline(value: float, expected: float | None, anomalies: list[_Anomaly], point: int) -> str:
    if expected is None:
        return f"Not judged yet: there are only {point} earlier points to learn from."
    against = f"{number(value)} where {number(expected)} was expected{_share(value, expected)}"
    if not anomalies:
        return f"Not flagged: {against}."
    first = anomalies[0]
    verdict = "Alert" if first.alert else "Flagged, but no alert"
    if first.kind is Kind.PULSE:
        return f"{verdict}: {first.words}, {against}."
    return f"{verdict}: {first.words}."


def _share(value: float, base: float) -> str:
    if base <= 0 or value < 0 or abs(value / base - 1) < 0.005:
        return ""
    if value >= 3 * base:
        return f" ({value / base:,.{int(value < 10 * base)}f} times as much)"
    return f" ({abs(value / base - 1):.0%} {'more' if value > base else 'less'})"


def _expectation(decision: Decision, point: int, context: Context) -> Iterator[str]:
    evidence = decision.evidence
    if not point or not evidence.selective:
        return
    baseline = evidence.baseline
    level, effect = baseline.level[point], baseline.expected[point] - baseline.level[point]
    yield f"The median of the previous {min(point, LEVEL_POINTS)} points is {number(level)}."
    when = _occasion(int(evidence.batch.time[point]), context)
    if abs(baseline.season.effect[point]) > _NOTICEABLE_EFFECT:
        side = "above" if effect > 0 else "below"
        yield f"{when} this series usually runs {number(abs(effect))} {side} that."
    if (scatter := baseline.season.scatter[point]) > _WIDE_SCATTER:
        yield f"{when} it varies more than at other times, so it gets {scatter:.1f} times the room."


def _occasion(time: int, context: Context) -> str:
    times = np.array([time])
    day_type = DayType(Calendar.of(times, context).day_type[0])
    local = context.clock.index(times)[0]
    day = f"a {local.day_name()}" if day_type is DayType.ORDINARY else day_type.words
    return f"On {day}" if context.clock.daily else f"Around {local:%H:%M} on {day}"


def _assembly(decision: Decision, point: int, anomalies: list[_Anomaly]) -> str:
    evidence, settings = decision.evidence, decision.settings
    if not evidence.takes_pulses[point] or not evidence.readings:
        derived = settings.pulse.enabled and is_derived(evidence.batch.series[0])
        return f"Pulse detection is off{' for derived series' if derived else ''}."
    sentence = assembly_sentence(evidence.readings, point, settings.pulse)
    voted = abs(int(decision.judgement.pulse[point])) == 1
    if not voted and any(anomaly.kind is Kind.PULSE for anomaly in anomalies):
        return f"{sentence} It counts as one all the same, being past the alert limit."
    return (
        f"As a pulse: {sentence[0].lower()}{sentence[1:]}" if anomalies and not voted else sentence
    )


def _signals(decision: Decision, point: int) -> Iterator[str]:
    evidence = decision.evidence
    if evidence.gaps and evidence.gaps.frozen[point]:
        yield "The value is frozen, so nothing else is reported until it moves again."
    spike, surprise = evidence.signals[Signal.SPIKE, point], abs(evidence.band.surprise[point])
    if spike and np.isfinite(surprise):
        yield (
            f"The miss is {surprise:,.1f} times the series' usual peak miss, and the band ends at "
            f"{surprise * _width(decision, point):,.1f} times."
        )
    elif spike:
        yield "This is the first time that the series has moved."
    for signal, sentence in _SIGNAL_SENTENCES.items():
        if abs(strength := evidence.signals[signal, point]) > 1:
            yield sentence.format(**_WORDS[bool(strength > 0)])


def _width(decision: Decision, point: int) -> float:
    """The distance to the band's edge on the point's side, in multiples of its miss."""
    expected, below, above = decision.evidence.envelope
    miss = decision.evidence.batch.value[point] - expected[point]
    reach = above[point] if miss > 0 else below[point]
    return float(reach * decision.settings.sensitivity**-0.5 / abs(miss))


def _finding(anomaly: _Anomaly, decision: Decision, point: int, clock: Clock) -> str | None:
    evidence, since = decision.evidence, _when(anomaly.since, clock)
    if anomaly.kind is Kind.GAP:
        if evidence.gaps and evidence.gaps.frozen[point]:
            return f"The value has not changed since {since}, though it usually does."
        silence = in_words(anomaly.until - anomaly.since)
        return f"No data came for {silence} after {since}, which is unlike this series."
    episodes = {Kind.MEAN_CHANGE: evidence.shifts, Kind.TREND: evidence.trends}.get(anomaly.kind)
    if episodes is None:
        return None
    move = _move(episodes, point)
    if anomaly.kind is Kind.MEAN_CHANGE:
        return f"On {since} the level stepped {move}, and it has stayed there."
    return f"Since {since} it has {'risen' if anomaly.up else 'fallen'} steadily {move}."


def _move(episodes: Changes, point: int) -> str:
    k = episodes.row.searchsorted(point)
    before, after = episodes.expected[k], episodes.level[k]
    return f"from {number(before)} to {number(after)}{_share(after, before)}"


def _alerting(
    decision: Decision, point: int, anomalies: list[_Anomaly], clock: Clock
) -> str | None:
    evidence, urgent = decision.evidence, decision.urgent
    if not evidence.selective:
        return "With these settings, anomalies are not sifted for alerts." if anomalies else None
    place = np.flatnonzero(urgent.point == point)
    if not len(place):
        if np.isnan(evidence.band.above[point]):
            return "Alerts wait until the series has shown how much it usually varies."
        return "Alerts start at severity 50, and this stays below." if anomalies else None
    opener = urgent.opener[place[0]]
    if opener < 0:
        return "The settings allow no alert for a move of this kind in this series."
    if opener == point:
        return "It is past the alert limit, and opens a new episode."
    alerted = _when(int(evidence.batch.time[opener]), clock)
    return f"It is past the alert limit, but belongs to the episode that alerted on {alerted}."


def _when(time: int, clock: Clock) -> str:
    text = clock.text(time).replace("T", " ")
    return text[:-6] if clock.zoned else text
