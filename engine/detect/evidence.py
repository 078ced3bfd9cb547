"""Everything that the detectors measure, point by point, before anything is decided."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.batch import SeriesBatch
from engine.core.vocabulary import Kind, is_derived
from engine.detect import pattern, spikes
from engine.detect.assemblers import UNDECIDED, assemble
from engine.detect.baseline import Baseline, fit_baseline, smooth
from engine.detect.blocks import Layout
from engine.detect.context import Context
from engine.detect.episodes import Episodes
from engine.detect.gap import Gaps, find_gaps
from engine.detect.mean_change import find_mean_changes
from engine.detect.peaks import Stretches
from engine.detect.pulse import Readings, measure
from engine.detect.pulse.detector import Scores
from engine.detect.pulse.readings import Verdicts
from engine.detect.seasonality import Calendar
from engine.detect.settings import DetectionSettings
from engine.detect.shifts import episode_signal
from engine.detect.trend import find_trends

STRONGEST = 99.0


class Signal(IntEnum):
    """The rows of `Evidence.signals`."""

    SPIKE = 0
    RECORD = 1
    LEVEL = 2
    RHYTHM = 3
    RANGE = 4
    SHAPE = 5
    GAP = 6
    SHIFT = 7
    TREND = 8

    @property
    def kind(self) -> Kind:
        return _KINDS[self]


_KINDS = (*[Kind.PULSE] * 2, *[Kind.PATTERN] * 4, Kind.GAP, Kind.MEAN_CHANGE, Kind.TREND)
SIGNALS = tuple(signal.name.lower() for signal in Signal)


class Judgement(NamedTuple):
    """For each point."""

    pulse: Verdicts
    urgency: Scores  # above 1 is worth an alert


@dataclass(frozen=True)
class Evidence:
    batch: SeriesBatch  # the points that count
    reported: Bools  # false in lead-ins
    takes_pulses: Bools
    baseline: Baseline
    band: spikes.Band
    readings: Readings | None  # of the values less the season's effect
    verdict: Verdicts
    signals: Scores  # by signal and point: signed, 0 if silent, and beyond ±1 past its limit
    gaps: Gaps | None
    shifts: Episodes | None
    trends: Episodes | None
    selective: bool  # whether alerts are picked, or every anomaly is one

    @property
    def surprise(self) -> Scores:
        """The miss in usual peaks, signed; 0 while that is unknown."""
        return np.clip(np.nan_to_num(self.band.surprise), -STRONGEST, STRONGEST).astype(np.float32)

    @cached_property
    def judgement(self) -> Judgement:
        """What is decided when nothing has been learnt."""
        urgency = np.maximum(self.signals.max(axis=0), -self.signals.min(axis=0))
        if not self.selective:
            flagged = np.abs(self.verdict) == 1
            flagged |= (self.signals[Signal.GAP :] != 0).any(axis=0)
            urgency[flagged] += 1.001
            if self.readings:
                pulses = np.flatnonzero(np.abs(self.verdict) == 1)
                scores = np.abs(self.readings.scores[:, pulses])
                typical = np.nanmedian(np.where(scores > 1, scores, np.nan), axis=0)
                urgency[pulses] = np.maximum(urgency[pulses], np.minimum(typical, STRONGEST))
        return Judgement(self.verdict, urgency)


def gather(
    batch: SeriesBatch, reported: Bools, settings: DetectionSettings, context: Context
) -> Evidence:
    counted = context.counted(batch)
    batch, reported = batch.where(counted), reported[counted]
    calendar = Calendar.of(batch.time, context) if settings.seasonality.enabled else None
    stretches = Stretches.of(batch.offsets, Layout.of(settings, context.clock).lead_in or 2**20)
    wanted = [settings.derived_pulses or not is_derived(name) for name in batch.series]
    takes_pulses = np.repeat(np.array(wanted) & settings.pulse.enabled, batch.lengths)
    signals = np.zeros((len(Signal), len(batch.value)), np.float32)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        baseline = fit_baseline(batch, calendar)
        band = spikes.fit_band(batch, baseline, stretches, context.clock.daily, calendar)
        calm = _calm_values(batch, baseline, context.clock.daily)
        if settings.alerts.enabled and settings.alerts.spikes:
            signals[Signal.SPIKE] = spikes.spike_signal(batch.value, baseline.expected, band)
        if settings.alerts.enabled and settings.alerts.records:
            signals[Signal.RECORD] = spikes.record_signal(
                calm, band, stretches, context.clock.daily
            )
        if settings.pattern.enabled:
            _measure_patterns(signals, calm, stretches, calendar, settings)

        shifts = trends = gaps = readings = None
        if settings.mean_change.enabled:
            shifts = find_mean_changes(batch, settings.mean_change)
            signals[Signal.SHIFT, shifts.row] = episode_signal(shifts, batch, Kind.MEAN_CHANGE)
        if settings.trend.enabled:
            trends = find_trends(batch, settings.trend)
            signals[Signal.TREND, trends.row] = episode_signal(trends, batch, Kind.TREND)

    verdict = np.full(len(batch.value), UNDECIDED, np.int8)
    if takes_pulses.any():
        adjusted = replace(batch, value=batch.value - (baseline.expected - baseline.level))
        readings = measure(adjusted, settings.pulse, context.clock)
        verdict[takes_pulses] = assemble(readings, settings.pulse)[takes_pulses]
    if not takes_pulses.all():
        signals[: Signal.RECORD + 1, ~takes_pulses] = 0
    if settings.gap.enabled:
        gaps = find_gaps(batch, settings.gap.min_points, context)
        frozen = np.flatnonzero(gaps.frozen)
        signals[:, frozen], verdict[frozen] = 0, UNDECIDED
        signals[Signal.GAP] = -gaps.missing
        onsets = frozen[gaps.frozen[frozen - 1] == 0]
        signals[Signal.GAP, onsets] = -np.maximum(gaps.frozen[onsets], 1.5)

    signals[np.isnan(signals)] = 0
    signals *= np.float32(settings.sensitivity**0.5)
    np.clip(signals, -STRONGEST, STRONGEST, out=signals)
    return Evidence(
        batch,
        reported,
        takes_pulses,
        baseline,
        band,
        readings,
        verdict,
        signals,
        gaps,
        shifts,
        trends,
        settings.alerts.enabled,
    )


def _calm_values(batch: SeriesBatch, baseline: Baseline, daily: bool) -> Floats:
    """Relative to each series' first value, with the misses of wide slots scaled down."""
    miss = (batch.value - baseline.expected) / np.maximum(baseline.season.scatter, 1)
    filled = batch.lengths > 0
    first = np.repeat(batch.value[batch.offsets[:-1][filled]], batch.lengths[filled])
    return (baseline.level if daily else baseline.expected) - first + miss


def _measure_patterns(
    signals: Scores,
    calm: Floats,
    stretches: Stretches,
    calendar: Calendar | None,
    settings: DetectionSettings,
) -> None:
    offsets = stretches.offsets
    if settings.pattern.levels:
        long_run = smooth(calm, offsets, pattern.LONG_RUN)
        swing = smooth(calm, offsets, pattern.LEVEL_POINTS) - long_run
        signals[Signal.LEVEL] = pattern.level_signal(swing, stretches)
        if calendar and not calendar.daily:
            swing = smooth(calm, offsets, pattern.RHYTHM_POINTS) - long_run
            signals[Signal.RHYTHM] = pattern.rhythm_signal(swing, calendar, stretches)
    if settings.pattern.ranges:
        signals[Signal.RANGE] = pattern.range_signal(calm, stretches)
    if settings.pattern.shapes:
        signals[Signal.SHAPE] = pattern.shape_signal(calm, stretches)
