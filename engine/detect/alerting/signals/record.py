"""One row is further from expected than any before it."""

from engine.core.vocabulary import Kind
from engine.detect.alerting.signals.signal import Signal

RECORD = Signal(
    name="record",
    kind=Kind.PULSE,
    is_on=lambda settings: settings.alerts.enabled and settings.alerts.records,
    measure=lambda observed, memory: observed.expectation.record * observed.manual.takes_pulses,
    sentence=lambda moment: "The series has never been this far from its expected value.",
)
