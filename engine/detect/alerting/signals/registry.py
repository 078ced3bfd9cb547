"""The list of signals. Of two that are equally strong, the earlier one names the anomaly."""

from engine.detect.alerting.signals import changes, frozen, level, record, shape, spike

SIGNALS = (
    spike.SPIKE,
    record.RECORD,
    level.LEVEL,
    shape.SHAPE,
    frozen.FROZEN,
    changes.SHIFT,
    changes.TREND,
)
