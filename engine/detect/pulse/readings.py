"""Runs the pulse detectors on a batch, and says what each of them saw."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.results.explanation import Vote
from engine.core.time.clock import Clock
from engine.detect.memory import Memory
from engine.detect.pulse.detector import History, Point, PulseDetector, Reading, Scores
from engine.detect.pulse.settings import PulseSettings
from engine.detect.tail import Tail

Verdicts = NDArray[np.int8]
UP, DOWN, NORMAL, UNDECIDED = 1, -1, 0, -128


@dataclass(frozen=True)
class Readings:
    batch: SeriesBatch
    names: tuple[str, ...]
    causal: tuple[bool, ...]
    scores: Scores  # by detector and point
    each: tuple[Reading, ...]
    first_rows: Ints | None = None  # for each series, how many rows lie before the batch

    def verdicts(self, rows: Ints | slice = slice(None)) -> Verdicts:
        """By detector and point."""
        scores = self.scores[:, rows]
        flags = (scores > 1).astype(np.int8) - (scores < -1)
        return np.where(np.isnan(scores), np.int8(UNDECIDED), flags)

    def agreeing(self, rows: Ints, direction: NDArray[Any]) -> pa.StringArray:
        """Who voted for each row's direction, as "sma+mad". A star marks use of later rows."""
        sets = (1 << np.arange(len(self.names))) @ (self.scores[:, rows] * direction > 1)
        distinct, which = np.unique(sets, return_inverse=True)
        marked = [n if ok else f"{n}*" for n, ok in zip(self.names, self.causal, strict=True)]
        texts = ["+".join(n for k, n in enumerate(marked) if bits >> k & 1) for bits in distinct]
        return pa.array(texts, pa.string()).take(which)

    def band(self) -> tuple[Floats, Floats, Floats]:
        """The expected value, and the band's edges, of the first detector that decides."""
        expected, radius = np.full((2, len(self.batch.value)), np.nan)
        with_bands_first = sorted(self.each, key=lambda reading: reading.radius is None)
        for reading in reversed(with_bands_first):
            decided = ~np.isnan(reading.score)
            np.copyto(expected, reading.expected, where=decided)
            if reading.radius is not None:
                np.copyto(radius, reading.radius, where=decided)
        return expected, expected - radius, expected + radius


def measure(
    batch: SeriesBatch, settings: PulseSettings, clock: Clock, memory: Memory | None = None
) -> Readings:
    """With a memory, the batch goes on from the rows that it has seen, and it is advanced."""
    running = settings.running()
    needs = [detector.history(options) for detector, options in running]
    tail = Tail(batch, memory, "pulse", max(need.warm_up for need in needs))
    scores = np.empty((len(running), len(batch.value)), np.float32)
    each = []
    for score, need, (detector, options) in zip(scores, needs, running, strict=True):
        continued = tail.continued(need.warm_up)
        reading = detector.measure(continued, options, clock)
        score[:] = continued.new(reading.score)
        radius = None if reading.radius is None else continued.new(reading.radius)
        each.append(Reading(score, continued.new(reading.expected), radius))
    first_rows = tail.seen.copy()
    tail.advance()
    causal = tuple(need.causal for need in needs)
    return Readings(batch, settings.detectors, causal, scores, tuple(each), first_rows)


def votes(readings: Readings, row: int, settings: PulseSettings) -> tuple[Vote, ...]:
    """Each detector's view of one point of the batch, in plain words."""
    return tuple(
        _vote(detector, options, reading, readings, row)
        for (detector, options), reading in zip(settings.running(), readings.each, strict=True)
    )


def _vote(
    detector: PulseDetector[Any], options: Any, reading: Reading, readings: Readings, row: int
) -> Vote:
    score, limit = float(reading.score[row]), detector.limit(options)
    need = detector.history(options)
    if np.isnan(score):
        missing = _missing_history(need, readings, row)
        reason = missing or detector.abstains or "It cannot judge this."
        return Vote(detector.name, detector.title, "undecided", None, limit, reason)
    radius = np.nan if reading.radius is None else reading.radius[row]
    value = readings.batch.value[row]
    point = Point(value, reading.expected[row], radius, score * limit, abs(score) > 1)
    sentence = detector.describe(point, options) + ("" if need.causal else " Uses later points.")
    verdict: Literal["up", "down", "normal"] = (
        "up" if score > 1 else "down" if score < -1 else "normal"
    )
    return Vote(detector.name, detector.title, verdict, point.score, limit, sentence)


def _missing_history(need: History, readings: Readings, row: int) -> str | None:
    batch = readings.batch
    series = np.searchsorted(batch.offsets, row, side="right") - 1
    earlier = 0 if readings.first_rows is None else readings.first_rows[series]
    before = earlier + row - batch.offsets[series]
    after = batch.offsets[series + 1] - row - 1
    if need.whole_series:
        short = before + after < need.warm_up
        length = f"{need.warm_up + 1} points, and this one has {before + after + 1}"
        return f"Needs a series of {length}." if short else None
    if before < need.warm_up:
        return f"Still warming up: needs {need.warm_up} earlier points, and has {before}."
    if after < need.looks_ahead:
        return f"Waiting: needs {need.looks_ahead} later points, and has {after}."
    return None
