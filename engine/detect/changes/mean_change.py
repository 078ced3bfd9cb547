"""Lasting shifts of the level.

Welch's test compares the latest points (the probe) with those before them (the reference). A trend,
a season or a slow wander passes that test as easily as a shift, so a candidate must also look like
a step. The reference then starts anew at the step, which gives one anomaly per shift.
"""

from typing import NamedTuple

import numpy as np
from pydantic import model_validator

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.detect.changes.fits import (
    autoregress,
    best_split,
    centre_without_spikes,
    jump_and_jitter,
    less_parabola,
)
from engine.detect.changes.found import Changes, percentage_base, record
from engine.detect.kernel import in_place, step
from engine.detect.memory import Memory, Records
from engine.detect.tail import Tail
from engine.detect.windows import mean_and_squares, moments

_MARKS = np.dtype([("level_start", "i8"), ("next_look", "i8")], align=True)  # rows of the series


class MeanChangeSettings(Section):
    enabled: bool = setting(True, "Look for shifts.", manual="ENABLE_MEAN_CHANGEPT_DETECTORS")
    ref_size: int = setting(
        80,
        "Points in the reference window; fewer early in a series and after a shift.",
        manual="MEANCHANGE_REF_SIZE",
        ge=3,
        le=100_000,
    )
    probe_size: int = setting(
        8, "Points that a new level must last.", manual="MEANCHANGE_PROBE_SIZE", ge=2
    )
    min_change: float = setting(
        0.05,
        "The least relative change of the mean: 0.2 is 20%.",
        manual="MEANCHANGE_ALERT_PCT_THRESHOLD",
        ge=0,
    )
    alpha: float = setting(
        0.01, "The significance level of Welch's test.", manual="MEANCHANGE_ALPHA", ge=1e-30, le=1
    )
    test_freq: int = setting(1, "Test at every n-th point.", manual="MEANCHANGE_TEST_FREQ", ge=1)
    min_evidence: float = setting(
        4.5,
        "Standard errors by which a step must stand out, allowing for autocorrelation. "
        "At 0, trends and seasons are not told from shifts.",
        ge=0,
    )

    @model_validator(mode="after")
    def _probe_is_the_shorter(self) -> "MeanChangeSettings":
        if self.probe_size >= self.ref_size:
            raise ValueError(f"probe_size must be smaller than ref_size, {self.ref_size}.")
        return self

    @property
    def warm_up(self) -> int:
        return 2 * self.probe_size - 1


class _Rule(NamedTuple):
    reference: int
    probe: int
    every: int
    min_change: float
    min_evidence: float


class _Moments(NamedTuple):
    mean: float
    deviation: float
    size: int


@step
def _sample(
    value: Floats, start: int, end: int, ready: tuple[Floats, Floats], full: bool
) -> _Moments:
    """Of value[start:end]. `ready` already holds it if the window is full."""
    if full:
        return _Moments(ready[0][end - 1], ready[1][end - 1], end - start)
    mean, squares = mean_and_squares(value[start:end])
    return _Moments(mean, np.sqrt(squares / (end - start - 1)), end - start)


@step
def _welch_rejects(a: _Moments, b: _Moments, critical: Floats) -> bool:
    """`critical` is Student's t by degrees of freedom."""
    error_a, error_b = a.deviation**2 / a.size, b.deviation**2 / b.size
    error, difference = error_a + error_b, (a.mean - b.mean) ** 2
    if error == 0 or difference <= critical[-1] ** 2 * error:
        return error == 0 and difference > 0
    freedom = 1 / ((error_a / error) ** 2 / (a.size - 1) + (error_b / error) ** 2 / (b.size - 1))
    whole = max(int(freedom), 1)
    t = critical[whole] + (freedom - whole) * (critical[whole + 1] - critical[whole])
    return difference > t**2 * error


class _Step(NamedTuple):
    split: int
    before: float
    after: float
    explained: float  # sum of squares


@step
def _weigh(fit: _Step, points: Floats, residuals: Floats, least: float) -> tuple[bool, float]:
    """Whether the points clearly follow this step, and the deviation of the noise around it."""
    (split, before, after, explained), count = fit, len(points)
    for k in range(count):
        residuals[k] = points[k] - (before if k < split else after)
    step_squares, memory, step_surprise = autoregress(residuals)
    less_parabola(points, residuals)
    curve_squares, _, curve_surprise = autoregress(residuals)
    jump, jitter = jump_and_jitter(points, split)

    noise = np.sqrt(step_squares / (count - 2))
    memory = min(memory + (2 + 4 * memory) / count, 0.99)  # fitting two levels hides some of it
    evidence = np.sqrt(explained * (1 - memory) / (1 + memory)) / noise
    log_odds = (count - 4) * np.log(curve_surprise / step_surprise)
    beats_a_wandering_curve = evidence > least and log_odds > least**2 / 3
    large_if_gradual = evidence > 2.5 * least and step_squares < curve_squares
    sudden = jump > 1.2 * least * jitter
    return least == 0 or beats_a_wandering_curve or large_if_gradual or sudden, noise


@in_place
def _shifts(
    found: Floats,
    scratch: Floats,
    value: Floats,
    spans: tuple[Ints, Ints],
    origins: Ints,
    carried: Records,
    references: tuple[Floats, Floats],
    probes: tuple[Floats, Floats],
    critical: Floats,
    rule: _Rule,
) -> int:
    """Write rows for `Changes` to `found`, and return their number.

    `origins` are the points at which the series would begin, had none of their rows been cut.
    """
    count = 0
    for series in range(len(carried)):
        marks, origin = carried[series], origins[series]
        level_start, next_look = origin + marks.level_start, origin + marks.next_look
        first_end = origin + 2 * rule.probe
        first_end += max((spans[0][series] - first_end) // rule.every + 1, 0) * rule.every
        for end in range(first_end, spans[1][series] + 1, rule.every):
            edge = end - rule.probe
            start = max(level_start, edge - rule.reference)
            if end < next_look or edge - start < rule.probe:
                continue
            reference = _sample(value, start, edge, references, edge - start == rule.reference)
            probe = _sample(value, edge, end, probes, True)
            change = probe.mean - reference.mean
            least = rule.min_change * percentage_base(reference.mean, reference.deviation)
            if not _welch_rejects(reference, probe, critical) or abs(change) <= least:
                continue
            points, residuals = scratch[0, : end - start], scratch[1, : end - start]
            mean = centre_without_spikes(value[start:end], points)
            split, explained, before = best_split(points)
            fit = _Step(split, before, -before * split / (len(points) - split), explained)
            if start + split > edge:  # the new level has yet to last
                next_look = start + split + rule.probe
                continue
            # A clear step that begins during this pause is still confirmed on time.
            next_look = end + rule.probe // 2
            is_step, noise = _weigh(fit, points, residuals, rule.min_evidence)
            if is_step and 2 * split >= rule.probe and (fit.after - before) * change > 0:
                level_start = start + split
                record(found[count], end - 1, level_start, mean + before, mean + fit.after, noise)
                count += 1
        marks.level_start, marks.next_look = level_start - origin, next_look - origin
    return count


def find_mean_changes(
    batch: SeriesBatch, settings: MeanChangeSettings, memory: Memory | None = None
) -> Changes:
    """Each spans from the first point of the new level to the point that confirmed it."""
    from scipy.special import stdtrit

    rule = _Rule(
        settings.ref_size,
        settings.probe_size,
        settings.test_freq,
        settings.min_change,
        settings.min_evidence,
    )
    freedom = np.maximum(np.arange(rule.reference + rule.probe + 1.0), 1)
    critical = -stdtrit(freedom, settings.alpha / 2)
    reach = rule.reference + rule.probe
    tail = Tail(batch, memory, "mean_change", reach - 1)
    rows = tail.continued(reach - 1)
    reference = moments(rows.value, rows.offsets, rule.reference, rows.first_rows, own=True)
    probe = moments(rows.value, rows.offsets, rule.probe, rows.first_rows, own=True)
    found, scratch = np.empty((2 * len(rows.value) // rule.probe + 1, 6)), np.empty((2, reach))
    origins, marks = rows.offsets[:-1] - rows.first_rows, rows.memory.part("mean_change", _MARKS)
    count = _shifts(
        found, scratch, rows.value, rows.spans, origins, marks, reference, probe, critical, rule
    )
    tail.advance()
    return Changes.from_table(found[:count], rows)
