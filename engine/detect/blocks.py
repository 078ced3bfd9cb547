"""Cuts series into blocks that are judged on their own, where every anomaly is an alert.

A block is a fixed range of a series' stored rows. It is computed from a cold start, after a lead-in
of the rows before it. So a full run, a run on the newest block and a chart of any stretch agree.
With alerts on, detection carries a memory instead, and a series is one block.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.time.clock import Clock
from engine.detect.pulse import history
from engine.detect.settings import DetectionSettings, history_rows

BLOCK_PER_LEAD_IN = 3.5
_ENDLESS = 2**60


@dataclass(frozen=True)
class BlockSizes:
    """In stored rows: those read before a block, its own, and those read after it."""

    lead_in: int
    size: int
    ahead: int

    @classmethod
    def of(cls, settings: DetectionSettings, clock: Clock) -> "BlockSizes":
        pulse = history(settings.pulse)
        if settings.alerts.enabled or (settings.pulse.enabled and pulse.whole_series):
            return cls(0, _ENDLESS, 0)
        shift = settings.mean_change.ref_size + settings.mean_change.probe_size
        windows = max(pulse.rows, shift, settings.trend.window)
        lead_in = max(history_rows(settings, clock), 2 * windows)
        ahead = pulse.looks_ahead if settings.pulse.enabled else 0
        return cls(lead_in, int(BLOCK_PER_LEAD_IN * lead_in), ahead)


def resume_rows(lengths: Ints, settings: DetectionSettings, clock: Clock) -> tuple[Ints, Ints]:
    """If rows are appended to series this long: the first row that is needed, and the first whose
    findings may change."""
    layout = BlockSizes.of(settings, clock)
    block_rows = np.maximum(np.asarray(lengths) - 1 - layout.ahead, 0) // layout.size * layout.size
    return np.maximum(block_rows - layout.lead_in, 0), block_rows


@dataclass(frozen=True)
class Blocks:
    """Ranges of a batch's points: `start:stop` is read, and `first:end` is reported."""

    series: Ints
    start: Ints
    first: Ints
    end: Ints
    stop: Ints

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, which: slice | Bools) -> "Blocks":
        return Blocks(*(column[which] for column in vars(self).values()))

    @classmethod
    def of(cls, batch: SeriesBatch, layout: BlockSizes, first_rows: Ints | None = None) -> "Blocks":
        """`first_rows` are the stored row numbers at which the batch's series were cut."""
        cut = np.zeros(len(batch), np.int64) if first_rows is None else np.asarray(first_rows)
        lowest = np.where(cut > 0, -(-(cut + layout.lead_in) // layout.size), 0)
        counts = np.maximum(-(-(cut + batch.lengths) // layout.size) - lowest, 0)
        series = np.repeat(np.arange(len(batch)), counts)
        number = np.arange(len(series)) - (offsets_of(counts)[:-1] - lowest)[series]
        floor, ceiling = batch.offsets[series], batch.offsets[series + 1]
        first = floor - cut[series] + number * layout.size
        end = np.minimum(first + layout.size, ceiling)
        start = np.maximum(first - layout.lead_in, floor)
        return cls(series, start, first, end, np.minimum(end + layout.ahead, ceiling))

    def between(self, batch: SeriesBatch, first_time: int, last_time: int) -> "Blocks":
        return self[
            (batch.time[self.end - 1] >= first_time) & (batch.time[self.first] <= last_time)
        ]

    def chunks(self, points: int) -> list["Blocks"]:
        """Consecutive groups of about this many points."""
        group = offsets_of(self.stop - self.start)[:-1] // points
        edges = [*np.flatnonzero(np.diff(group, prepend=-1)), len(self)]
        return [self[a:b] for a, b in pairwise(edges)]

    def read(self, batch: SeriesBatch) -> tuple[SeriesBatch, Bools]:
        """A series for each block, and which of its points are reported."""
        runs = np.column_stack(
            [self.first - self.start, self.end - self.first, self.stop - self.end]
        )
        reported = np.repeat(np.tile([False, True, False], len(self)), runs.ravel())
        ranges = [slice(self.start[0], self.stop[-1])]
        if not np.array_equal(self.start[1:], self.stop[:-1]):
            ranges = list(map(slice, self.start, self.stop))
        pieces = SeriesBatch(
            [batch.frames[i] for i in self.series],
            [batch.series[i] for i in self.series],
            offsets_of(self.stop - self.start),
            np.concatenate([batch.time[points] for points in ranges]),
            np.concatenate([batch.value[points] for points in ranges]),
        )
        return pieces, reported
