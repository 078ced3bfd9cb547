"""One row lies outside the band."""

from engine.core.vocabulary import Kind
from engine.detect.alerting.signals.signal import Moment, Signal


def _sentence(moment: Moment) -> str:
    detail = moment.observed.detail
    edge = moment.figure((detail.high if moment.up else detail.low)[moment.point])
    return (
        f"Going by its own past, the series stays {'below' if moment.up else 'above'} {edge} here."
    )


SPIKE = Signal(
    name="spike",
    kind=Kind.PULSE,
    is_on=lambda settings: settings.alerts.enabled and settings.alerts.spikes,
    measure=lambda observed, memory: observed.expectation.spike * observed.manual.takes_pulses,
    sentence=_sentence,
)
