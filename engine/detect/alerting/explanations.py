"""Says in an analyst's words why a point was flagged and alerted, or why not."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from engine.core.batch import SeriesBatch
from engine.core.natures import Nature
from engine.core.output.words import against
from engine.core.results.explanation import Explanation
from engine.core.time.clock import DAY, Clock
from engine.core.time.special_days import DayType, day_types
from engine.core.units import with_unit
from engine.core.vocabulary import Direction, Kind, is_derived
from engine.detect.alerting.anomaly_rows import findings
from engine.detect.alerting.context import Context
from engine.detect.alerting.decision import Decision
from engine.detect.alerting.drawing import drawn_band
from engine.detect.alerting.signals.registry import SIGNALS
from engine.detect.alerting.signals.signal import Moment
from engine.detect.expectation.excursions import Phase
from engine.detect.pulse import votes
from engine.detect.pulse.assemblers import assembly_sentence
from engine.detect.pulse.detector import number
from engine.detect.timetable import concerns

_NOTICEABLE = 0.25  # of the band's width
_WIDE_SCATTER = 2.0
_NATURES = {
    Nature.COUNT: "It is a count, so it is judged by ratio, and small numbers get room for chance.",
    Nature.AMOUNT: "It is never negative, so it is judged by ratio: half is as far off as double.",
    Nature.LEVEL: "It can be negative, so it is judged by difference and not by ratio.",
    Nature.PRICE: "It wanders like a price, so it is judged by its change from the point before.",
    Nature.SHARE: "It is a share, which cannot pass its full value.",
    Nature.COUNTER: "It is a running total, so it is judged by what it gains between restarts.",
}
_WHAT = {
    "spike": ("a sudden rise", "a sudden fall"),
    "level": ("it is running high", "it is running low"),
    "shape": ("it has become jumpy", "it has become unusually smooth"),
    "frozen": ("the value is stuck", "the value is stuck"),
    Kind.MEAN_CHANGE: ("a step up", "a step down"),
    Kind.TREND: ("a steady rise", "a steady fall"),
}


def explain_uncounted(point: SeriesBatch, context: Context) -> Explanation:
    """For a point in closed hours or in a known event."""
    headline = "Not judged: the market is closed at this time."
    for event in context.events:
        first, last = event.span(context.clock)
        if first <= point.time[0] <= last and concerns(event, point)[0]:
            headline = f"Not judged: it falls in the known event “{event.name}”."
    reasons = ("Such points raise no alert and enter no baseline.",)
    return Explanation(float(point.value[0]), None, None, None, None, False, headline, reasons, ())


def explain_point(decision: Decision, time: int, context: Context, unit: str = "") -> Explanation:
    """`decision` covers one series, or one block of it, in detail."""
    evidence = decision.evidence
    point = int(evidence.batch.time.searchsorted(time))
    value = float(evidence.batch.value[point])
    expected, low, high, level = (
        float(column[point]) if np.isfinite(column[point]) else None
        for column in drawn_band(decision)[:4]
    )
    rows = findings(decision).filter(pc.field("time") == time).to_pylist()
    rows.sort(key=lambda row: not row["alert"])
    moment = Moment(
        evidence,
        point,
        expected is not None and value > expected,
        lambda figure: with_unit(number(figure), unit),
        lambda time: when(time, context.clock),
    )
    reasons = (
        *_signals(decision, moment),
        _episode(decision, moment, rows),
        *_expectation(moment, context),
        _assembly(decision, point, rows),
    )
    readings = evidence.manual.readings if evidence.manual.takes_pulses[point] else None
    return Explanation(
        value=value,
        expected=expected,
        low=low,
        high=high,
        severity=level,
        alert=any(row["alert"] for row in rows),
        headline=_headline(moment, expected, rows),
        reasons=tuple(filter(None, reasons)),
        votes=votes(readings, point, evidence.settings.pulse) if readings else (),
    )


def when(time: int, clock: Clock) -> str:
    text = clock.text(time).replace("T", " ")
    return text[:-6] if clock.zoned else text


def _headline(moment: Moment, expected: float | None, rows: list[dict[str, Any]]) -> str:
    batch, point = moment.observed.batch, moment.point
    is_counter = (
        moment.observed.expectation.is_counter[point] and moment.observed.settings.alerts.enabled
    )
    if expected is None and is_counter:
        return "Not judged: this running total has restarted, or the point before is missing."
    if expected is None:
        return f"Not judged yet: there are only {point} earlier points to learn from."
    before = batch.value[point - 1] if is_counter else 0.0
    value, expected = batch.value[point] - before, expected - before
    compared = f"{'a gain of ' if is_counter else ''}{moment.figure(value)} where "
    compared += f"{moment.figure(expected)} was expected{against(value, expected)}"
    if not rows:
        is_away = moment.observed.expectation.phase[point] in (Phase.OPENS, Phase.LASTS)
        return f"{'Still away from normal' if is_away else 'Not flagged'}: {compared}."
    first = rows[0]
    verdict = "Alert" if first["alert"] else "Flagged, but no alert"
    is_down = first["direction"] == Direction.DOWN
    if first["kind"] == Kind.PULSE:
        what = "it fell to nothing" if value == 0 < expected else _WHAT["spike"][is_down]
        return f"{verdict}: {what}, {compared}."
    words = _WHAT.get(first["kind"]) or _WHAT.get(first["detectors"].split("+")[0])
    return f"{verdict}: {words[is_down] if words else 'an unusual pattern'}."


def _signals(decision: Decision, moment: Moment) -> Iterator[str]:
    for signal, surprise in zip(SIGNALS, decision.evidence.signals[:, moment.point], strict=True):
        if abs(surprise) > 1 or (surprise and signal.kind in (Kind.MEAN_CHANGE, Kind.TREND)):
            yield signal.sentence(Moment(**vars(moment) | {"up": surprise > 0}))


def _episode(decision: Decision, moment: Moment, rows: list[dict[str, Any]]) -> str | None:
    evidence, urgent, episodes = decision.evidence, decision.urgent, decision.episodes
    if not evidence.selective:
        return "With these settings, anomalies are not sifted for alerts." if rows else None
    k = urgent.point.searchsorted(moment.point)
    if k == len(urgent.point) or urgent.point[k] != moment.point:
        if np.isnan(evidence.detail.high[moment.point]):
            return "Alerts wait until the series has shown how much it usually varies."
        return "That is not far enough for an alert, which starts at severity 50." if rows else None
    if not urgent.allowed[k]:
        return "The settings allow no alert for a move of this kind in this series."
    if not episodes.opens[k]:
        return f"It belongs to the episode that alerted on {moment.when(episodes.opened_at[k])}."
    began = episodes.since[k]
    last = episodes.until[episodes.opens & (episodes.since == began)].max()  # it may alert again
    if last == evidence.batch.time[-1]:
        return f"It began on {moment.when(began)}, and had not ended by {moment.when(last)}."
    return f"It lasted from {moment.when(began)} to {moment.when(last)}." if last > began else None


def _expectation(moment: Moment, context: Context) -> Iterator[str]:
    detail, point = moment.observed.detail, moment.point
    if not moment.observed.settings.alerts.enabled or np.isnan(detail.high[point]):
        return
    expectation = moment.observed.expectation
    occasion = _occasion(int(moment.observed.batch.time[point]), context)
    effect = expectation.expected[point] - detail.usual[point]
    if abs(effect) > _NOTICEABLE * (detail.high[point] - expectation.expected[point]):
        side = "higher" if effect > 0 else "lower"
        yield f"{occasion} this series usually runs {moment.figure(abs(effect))} {side}."
    if detail.scatter[point] > _WIDE_SCATTER:
        yield f"{occasion} it varies more than at other times, so it gets more room."
    if detail.room[point] > 1:
        yield "It has a habit of such moves, at this time or of late, so it gets more room."
    if expectation.phase[point] in (Phase.LASTS, Phase.CALMING):
        yield "Until it is back, the expected value stays where normal was."
    yield _NATURES[Nature(int(detail.nature[point]))]


def _occasion(time: int, context: Context) -> str:
    local = context.clock.index(np.array([time]))[0]
    day = int(context.clock.local(np.array([time]))[0] // DAY)
    day_type = DayType(day_types(day, day, context.schedule)[0])
    words = f"a {local.day_name()}" if day_type is DayType.ORDINARY else day_type.words
    return f"On {words}" if context.clock.daily else f"Around {local:%H:%M} on {words}"


def _assembly(decision: Decision, point: int, rows: list[dict[str, Any]]) -> str:
    manual, settings = decision.evidence.manual, decision.evidence.settings
    if not manual.takes_pulses[point] or not manual.readings:
        derived = settings.pulse.enabled and is_derived(decision.evidence.batch.series[0])
        return f"Pulse detection is off{' for derived series' if derived else ''}."
    sentence = assembly_sentence(manual.readings, point, settings.pulse)
    voted = abs(int(decision.judgement.pulse[point])) == 1
    if not voted and any(row["kind"] == Kind.PULSE for row in rows):
        return f"{sentence} It counts as one all the same, being outside the band."
    return f"As a pulse: {sentence[0].lower()}{sentence[1:]}" if rows and not voted else sentence
