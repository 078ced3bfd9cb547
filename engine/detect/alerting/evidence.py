"""Everything that the detectors measure, point by point, before anything is decided."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.batch import SeriesBatch
from engine.core.vocabulary import is_derived
from engine.detect.alerting.change_strength import SHIFT_STRENGTH, TREND_STRENGTH, ChangeWeigher
from engine.detect.alerting.signals import PULSE_SIGNALS, SIGNALS, Signal, continuous_signals
from engine.detect.blocks import history_rows
from engine.detect.changes.found import Changes
from engine.detect.changes.gap import Gaps, find_gaps
from engine.detect.changes.mean_change import find_mean_changes
from engine.detect.changes.trend import find_trends
from engine.detect.expectation.band import Band, fit_band
from engine.detect.expectation.baseline import Baseline, fit_baseline
from engine.detect.expectation.peaks import Stretches
from engine.detect.expectation.seasonality import Calendar
from engine.detect.pulse import Readings, measure
from engine.detect.pulse.assemblers import UNDECIDED, assemble
from engine.detect.pulse.detector import Scores
from engine.detect.pulse.readings import Verdicts
from engine.detect.settings import DetectionSettings
from engine.detect.timetable import Timetable

__all__ = ["SIGNALS", "Evidence", "Judgement", "Signal", "gather"]

STRONGEST = 99.0
_FROZEN = 1.5  # a frozen value has no size, so it gets one middling urgency
_JUST_URGENT = 1.001


class Judgement(NamedTuple):
    """For each point."""

    pulse: Verdicts
    urgency: Scores  # above 1 is worth an alert


class Envelope(NamedTuple):
    """For each point: the expected value, and the distances from it to the band's edges."""

    expected: Floats
    below: Floats
    above: Floats


@dataclass(frozen=True)
class Evidence:
    batch: SeriesBatch  # the points that count
    reported: Bools  # false in lead-ins
    takes_pulses: Bools
    baseline: Baseline
    band: Band
    readings: Readings | None  # of the values less the season's effect
    verdict: Verdicts
    signals: Scores  # by signal and point: signed, 0 if silent, and beyond ±1 past its limit
    gaps: Gaps | None
    shifts: Changes | None
    trends: Changes | None
    selective: bool  # whether alerts are picked, or every anomaly is one

    @cached_property
    def surprise(self) -> Scores:
        """The miss in usual peaks, signed; 0 while that is unknown."""
        return np.clip(np.nan_to_num(self.band.surprise), -STRONGEST, STRONGEST).astype(np.float32)

    @cached_property
    def envelope(self) -> Envelope:
        """The alert band, or the pulse detectors' own where every pulse is an alert."""
        expected, level = self.baseline.expected, self.baseline.level
        if self.selective or not self.readings:
            return Envelope(expected, self.band.below, self.band.above)
        centre, low, high = self.readings.band()
        seasonal = np.where(np.isnan(centre), expected, centre + (expected - level))
        return Envelope(seasonal, centre - low, high - centre)

    @cached_property
    def judgement(self) -> Judgement:
        """What is decided when nothing has been learnt."""
        urgency = np.maximum(self.signals.max(axis=0), -self.signals.min(axis=0))
        if not self.selective:
            urgency[self.signals[Signal.GAP :].any(axis=0)] += _JUST_URGENT
        if not self.selective and self.readings:
            pulses = np.flatnonzero(np.abs(self.verdict) == 1)
            scores = np.minimum(np.abs(self.readings.scores[:, pulses]), STRONGEST)
            of_voters = np.mean(scores, axis=0, where=scores > 1)
            urgency[pulses] = np.maximum(urgency[pulses], np.maximum(of_voters, _JUST_URGENT))
        return Judgement(self.verdict, urgency)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # NaN stands for undecided
def gather(
    batch: SeriesBatch, reported: Bools, settings: DetectionSettings, timetable: Timetable
) -> Evidence:
    counted = timetable.counted(batch)
    batch, reported = batch.where(counted), reported[counted]
    calendar = Calendar.of(batch.time, timetable) if settings.seasonality.enabled else None
    stretches = Stretches.of(batch, history_rows(settings, timetable.clock))
    baseline = fit_baseline(batch, calendar)
    band = fit_band(batch, baseline, stretches, calendar, timetable.clock.daily)
    signals = continuous_signals(batch, baseline, band, stretches, calendar, settings)

    wanted = [settings.derived_pulses or not is_derived(name) for name in batch.series]
    takes_pulses = np.repeat(np.array(wanted) & settings.pulse.enabled, batch.lengths)
    readings, verdict = None, np.full(len(batch.value), UNDECIDED, np.int8)
    if takes_pulses.any():
        adjusted = replace(batch, value=batch.value - (baseline.expected - baseline.level))
        readings = measure(adjusted, settings.pulse, timetable.clock)
        np.copyto(verdict, assemble(readings, settings.pulse), where=takes_pulses)
    np.copyto(signals[PULSE_SIGNALS], 0, where=~takes_pulses)

    shifts = trends = gaps = None
    judge = ChangeWeigher(batch, baseline, stretches, calendar)
    if settings.mean_change.enabled:
        shifts, signal = judge.weigh(find_mean_changes(batch, settings.mean_change), SHIFT_STRENGTH)
        signals[Signal.SHIFT, shifts.row] = signal
    if settings.trend.enabled:
        trends, signal = judge.weigh(find_trends(batch, settings.trend), TREND_STRENGTH)
        signals[Signal.TREND, trends.row] = signal
    if settings.gap.enabled:
        gaps = find_gaps(batch, settings.gap.min_points, timetable)
        _add_gaps(gaps, signals, verdict)

    _finish(signals, settings.sensitivity)
    return Evidence(
        batch=batch,
        reported=reported,
        takes_pulses=takes_pulses,
        baseline=baseline,
        band=band,
        readings=readings,
        verdict=verdict,
        signals=signals,
        gaps=gaps,
        shifts=shifts,
        trends=trends,
        selective=settings.alerts.enabled,
    )


def _add_gaps(gaps: Gaps, signals: Scores, verdict: Verdicts) -> None:
    """A value that is known to be frozen says nothing more."""
    frozen = np.flatnonzero(gaps.frozen)
    signals[:, frozen], verdict[frozen] = 0, UNDECIDED
    signals[Signal.GAP] = -gaps.missing
    signals[Signal.GAP, frozen[~gaps.frozen[frozen - 1]]] = -_FROZEN


def _finish(signals: Scores, sensitivity: float) -> None:
    for signal in signals:
        np.copyto(signal, 0, where=np.isnan(signal))
        if sensitivity != 1:
            signal *= np.float32(sensitivity**0.5)
        np.clip(signal, -STRONGEST, STRONGEST, out=signal)
