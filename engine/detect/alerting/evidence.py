"""Everything that is measured, point by point, before anything is decided."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.vocabulary import Kind
from engine.detect.alerting.signals.registry import SIGNALS
from engine.detect.alerting.signals.signal import Observed
from engine.detect.expectation.follow import expect
from engine.detect.manual import read_manual, takes_pulses
from engine.detect.memory import Memory
from engine.detect.pulse.assemblers import UNDECIDED
from engine.detect.pulse.detector import Scores
from engine.detect.pulse.readings import Verdicts
from engine.detect.settings import DetectionSettings
from engine.detect.timetable import Timetable

STRONGEST = 99.0
_JUST_URGENT = 1.001


def signals_of(*kinds: Kind) -> Ints:
    """The places in `SIGNALS` of those that have these kinds."""
    return np.flatnonzero([signal.kind in kinds for signal in SIGNALS])


class Judgement(NamedTuple):
    """For each point."""

    pulse: Verdicts
    urgency: Scores  # above 1 is worth an alert


@dataclass(frozen=True)
class Evidence(Observed):
    """Its batch holds only the points that count."""

    reported: Bools  # false in a block's lead-in
    signals: Scores  # by signal and point: signed, 0 if silent, and beyond ±1 past its limit

    @property
    def selective(self) -> bool:
        """Whether alerts are picked, or every anomaly is one."""
        return self.settings.alerts.enabled

    @cached_property
    def detectors_band(self) -> tuple[Floats, Floats, Floats] | None:
        """The expected value and the edges of the band that counts where every pulse alerts."""
        if self.selective or not self.manual.readings:
            return None
        season = self.batch.value - self.manual.readings.batch.value
        centre, low, high = self.manual.readings.band()
        return centre + season, low + season, high + season

    @property
    def expected(self) -> Floats:
        return self.detectors_band[0] if self.detectors_band else self.expectation.expected

    @cached_property
    def judgement(self) -> Judgement:
        verdict, readings = self.manual.verdict, self.manual.readings
        urgency = np.maximum(self.signals.max(axis=0), -self.signals.min(axis=0))
        if not self.selective:
            listed = self.signals[signals_of(Kind.GAP, Kind.MEAN_CHANGE, Kind.TREND)]
            urgency[listed.any(axis=0)] += _JUST_URGENT
        if not self.selective and readings:
            pulses = np.flatnonzero(np.abs(verdict) == 1)
            scores = np.minimum(np.abs(readings.scores[:, pulses]), STRONGEST)
            of_voters = np.mean(scores, axis=0, where=scores > 1)
            urgency[pulses] = np.maximum(urgency[pulses], np.maximum(of_voters, _JUST_URGENT))
        return Judgement(verdict, urgency)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # NaN stands for undecided
def gather(
    batch: SeriesBatch,
    memory: Memory,
    settings: DetectionSettings,
    timetable: Timetable,
    reported: Bools | None = None,
    in_detail: bool = False,
) -> Evidence:
    """Measure rows that are later than all that the memory has seen, and advance the memory."""
    counted = timetable.counted(batch, with_auctions=settings.alerts.enabled)
    batch, reported = batch.where(counted), (counted if reported is None else reported)[counted]
    pulses = takes_pulses(batch, settings)
    expectation, detail = expect(batch, memory, settings, timetable, pulses, in_detail)
    is_adjusted = settings.alerts.enabled or settings.seasonality.enabled
    plain = expectation.plain if is_adjusted else batch.value
    manual = read_manual(batch, plain, memory, settings, timetable.clock)
    observed = Observed(batch, expectation, detail, manual, settings)

    signals = np.zeros((len(SIGNALS), len(batch.value)), np.float32)
    for row, signal in zip(signals, SIGNALS, strict=True):
        if signal.is_on(settings):
            np.clip(signal.measure(observed, memory), -STRONGEST, STRONGEST, out=row)
    for row, signal in zip(signals, SIGNALS, strict=True):
        if signal.overrides and len(points := np.flatnonzero(row)):
            own = row[points]
            signals[:, points], manual.verdict[points] = 0, UNDECIDED
            row[points] = own
    return Evidence(**vars(observed), reported=reported, signals=signals)
