"""The mean of the latest rows has left its limit."""

from engine.core.vocabulary import Kind
from engine.detect.alerting.signals.signal import Moment, Signal


def _sentence(moment: Moment) -> str:
    detail, point = moment.observed.detail, moment.point
    mean, limit = moment.figure(detail.mean[point]), moment.figure(detail.mean_limit[point])
    return (
        f"Over the last {detail.mean_rows[point]:.0f} or so points it has run at {mean}. "
        f"For that long it would stay {'below' if moment.up else 'above'} {limit}."
    )


LEVEL = Signal(
    name="level",
    kind=Kind.PATTERN,
    is_on=lambda settings: settings.pattern.enabled and settings.pattern.levels,
    measure=lambda observed, memory: observed.expectation.level,
    sentence=_sentence,
)
