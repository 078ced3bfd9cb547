"""The alert signals: each says, for every point, how near it comes to one reason for an alert."""

from enum import IntEnum

import numpy as np

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.core.vocabulary import Kind
from engine.detect.alerting import pattern
from engine.detect.alerting.record_rules import record_value, weaker
from engine.detect.expectation.band import Band
from engine.detect.expectation.baseline import Baseline
from engine.detect.expectation.peaks import Stretches
from engine.detect.expectation.seasonality import Calendar
from engine.detect.pulse.detector import Scores
from engine.detect.settings import DetectionSettings

TRIM = 0.5  # of the band: levels and shapes see no more of a spike than this


class Signal(IntEnum):
    """The rows of a table of signals."""

    SPIKE = 0
    RECORD = 1
    SLOT = 2
    LEVEL = 3
    RHYTHM = 4
    SHAPE = 5
    GAP = 6
    SHIFT = 7
    TREND = 8

    @property
    def kind(self) -> Kind:
        if self < Signal.GAP:
            return Kind.PULSE if self < Signal.LEVEL else Kind.PATTERN
        return (Kind.GAP, Kind.MEAN_CHANGE, Kind.TREND)[self - Signal.GAP]


SIGNALS = tuple(signal.name.lower() for signal in Signal)
PULSE_SIGNALS = slice(Signal.SPIKE, Signal.LEVEL)
PATTERN_SIGNALS = slice(Signal.LEVEL, Signal.GAP)


def continuous_signals(
    batch: SeriesBatch,
    baseline: Baseline,
    band: Band,
    stretches: Stretches,
    calendar: Calendar | None,
    settings: DetectionSettings,
) -> Scores:
    """By signal and point, with those of pulses and patterns filled in. NaN is undecided."""
    signals = np.zeros((len(Signal), len(batch.value)), np.float32)
    alerts, patterns = settings.alerts, settings.pattern
    if not (alerts.enabled or patterns.enabled):
        return signals
    plain, calm = _plain_and_calm(batch, baseline, band, calendar)
    swing = pattern.swings(calm, batch.offsets)
    if alerts.enabled and alerts.spikes:
        signals[Signal.SPIKE] = band.outside
    if alerts.enabled and alerts.records:
        signals[Signal.RECORD] = record_value(plain, band, stretches)
    if calendar and not calendar.daily and settings.seasonality.unseasonal:
        unseasonal = pattern.unseasonal_signals(swing, calendar, stretches)
        slot = weaker(unseasonal.point, band.surprise) * band.novel  # or it is no pulse
        signals[Signal.SLOT] = slot if alerts.enabled else 0
        signals[Signal.RHYTHM] = unseasonal.lately if patterns.enabled else 0
    if patterns.enabled and patterns.levels:
        signals[Signal.LEVEL] = pattern.level_signal(swing, stretches)
    if patterns.enabled and patterns.shapes:
        signals[Signal.SHAPE] = pattern.shape_signal(calm, calendar, stretches)
    return signals


def _plain_and_calm(
    batch: SeriesBatch, baseline: Baseline, band: Band, calendar: Calendar | None
) -> tuple[Floats, Floats]:
    """The values without the effect of weekdays and special days, and without spikes as well.

    Both count from each series' first value, so that means of a constant are exactly zero.
    """
    filled = batch.lengths > 0
    first = np.repeat(batch.value[batch.offsets[:-1][filled]], batch.lengths[filled])
    centre, miss = baseline.expected - first, batch.value - baseline.expected
    if calendar and calendar.daily:
        centre, miss = baseline.level - first, miss / np.maximum(baseline.season.scatter, 1)
    return centre + miss, centre + np.fmin(np.fmax(miss, -TRIM * band.below), TRIM * band.above)
