"""Runs the manual's detectors on new rows. Any split into calls gives the results of one call."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.batch import SeriesBatch
from engine.core.time.clock import Clock
from engine.core.vocabulary import is_derived
from engine.detect.changes.found import Changes
from engine.detect.changes.mean_change import find_mean_changes
from engine.detect.changes.trend import EarlierTrends, follow_trends
from engine.detect.memory import Memory
from engine.detect.pulse import Readings, measure
from engine.detect.pulse.assemblers import UNDECIDED, assemble
from engine.detect.pulse.readings import Verdicts
from engine.detect.settings import DetectionSettings


@dataclass(frozen=True)
class Manual:
    """What the manual's detectors make of a batch. One that is turned off leaves None."""

    takes_pulses: Bools  # for each point
    readings: Readings | None
    verdict: Verdicts  # undecided where a series takes no pulses
    shifts: Changes | None
    trends: Changes | None
    earlier_trends: EarlierTrends | None


def takes_pulses(batch: SeriesBatch, settings: DetectionSettings) -> Bools:
    """For each series."""
    wanted = [settings.derived_pulses or not is_derived(name) for name in batch.series]
    return np.array(wanted, bool) & settings.pulse.enabled


def read_manual(
    batch: SeriesBatch, adjusted: Floats, memory: Memory, settings: DetectionSettings, clock: Clock
) -> Manual:
    """Judge rows that are later than all that the memory has seen, and advance the memory.

    Pulses are sought in `adjusted`, the values less the season, which must be finite. A detector
    that looks ahead or at the whole series must be given each series in one call.
    """
    pulses = np.repeat(takes_pulses(batch, settings), batch.lengths)
    readings, verdict = None, np.full(len(batch.value), UNDECIDED, np.int8)
    if pulses.any():
        readings = measure(replace(batch, value=adjusted), settings.pulse, clock, memory)
        np.copyto(verdict, assemble(readings, settings.pulse), where=pulses)

    shifts = trends = earlier_trends = None
    if settings.mean_change.enabled:
        shifts = find_mean_changes(batch, settings.mean_change, memory)
    if settings.trend.enabled:
        trends, earlier_trends = follow_trends(batch, settings.trend, memory)
    return Manual(pulses, readings, verdict, shifts, trends, earlier_trends)
