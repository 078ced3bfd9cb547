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
from engine.core.section import Section, setting
from engine.detect.episodes import Episodes, percentage_base
from engine.detect.kernel import in_place, step
from engine.detect.shapes import best_split, copy_without_spikes, line_and_bend, noise_and_memory
from engine.detect.windows import mean_and_squares, moments


class MeanChangeSettings(Section):
    enabled: bool = setting(True, "Look for shifts.", manual="ENABLE_MEAN_CHANGEPT_DETECTORS")
    ref_size: int = setting(
        50,
        "Points in the reference window; fewer early in a series and after a shift.",
        manual="MEANCHANGE_REF_SIZE",
        ge=3,
        le=100_000,
    )
    probe_size: int = setting(
        10, "Points that a new level must last.", manual="MEANCHANGE_PROBE_SIZE", ge=2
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
        5.0,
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


@step
def _welch(
    difference: float,
    ref_error: float,
    probe_error: float,
    count: int,
    probe: int,
    critical: Floats,
) -> bool:
    """From the squared standard errors of both means. `critical` is t by degrees of freedom."""
    error = ref_error + probe_error
    if difference**2 <= critical[-1] ** 2 * error:
        return False
    if error == 0:
        return True
    freedom = 1 / (
        (ref_error / error) ** 2 / (count - 1) + (probe_error / error) ** 2 / (probe - 1)
    )
    whole = max(int(freedom), 1)
    t = critical[whole] + (freedom - whole) * (critical[whole + 1] - critical[whole])
    return difference**2 > t**2 * error


@step
def _step_in(points: Floats, rule: _Rule) -> tuple[int, float, float, float]:
    """The split, both levels and the noise. The split is 0 if this is no lasting step."""
    count = len(points)
    mean, squares = mean_and_squares(points)
    split, explained = best_split(points, mean)
    if count - split < rule.probe or 2 * split < rule.probe:
        return 0, 0.0, 0.0, 0.0
    before, _ = mean_and_squares(points[:split])
    after, _ = mean_and_squares(points[split:])
    noise, memory = noise_and_memory(points, split, before, after)
    if rule.min_evidence:
        memory = min(max(memory + (2 + 4 * memory) / count, 0.0), 0.99)
        variance = noise**2 * (1 + memory) / (1 - memory)
        line, bend = line_and_bend(points, mean)
        needed = rule.min_evidence**2 * variance
        if explained <= needed or explained - line <= needed / 4 or explained < line + bend:
            split = 0
    return split, before, after, noise


@in_place
def _shifts(
    found: Floats,
    scratch: Floats,
    value: Floats,
    offsets: Ints,
    reference: tuple[Floats, Floats],
    probe: tuple[Floats, Floats],
    critical: Floats,
    rule: _Rule,
) -> int:
    count = 0
    for series in range(len(offsets) - 1):
        level_start, stop = offsets[series], offsets[series + 1]
        for end in range(level_start + 2 * rule.probe, stop + 1, rule.every):
            edge = end - rule.probe
            start = max(level_start, edge - rule.reference)
            if edge - start < rule.probe:
                continue
            mean, variance = reference[0][edge], reference[1][edge] ** 2
            if edge - start < rule.reference:
                mean, squares = mean_and_squares(value[start:edge])
                variance = squares / (edge - start - 1)
            if end < stop:
                now, now_variance = probe[0][end], probe[1][end] ** 2
            else:
                now, squares = mean_and_squares(value[edge:end])
                now_variance = squares / (rule.probe - 1)
            errors = variance / (edge - start), now_variance / rule.probe
            if not _welch(now - mean, errors[0], errors[1], edge - start, rule.probe, critical):
                continue
            if abs(now - mean) <= rule.min_change * percentage_base(mean, np.sqrt(variance)):
                continue
            points = scratch[: end - start]
            copy_without_spikes(value[start:end], points)
            split, before, after, noise = _step_in(points, rule)
            if split and (after - before) * (now - mean) > 0:
                level_start = start + split
                entry = found[count]
                entry[0], entry[1], entry[2] = end - 1, level_start, end - 1
                entry[3], entry[4], entry[5] = value[start] + before, value[start] + after, noise
                count += 1
    return count


def find_mean_changes(batch: SeriesBatch, settings: MeanChangeSettings) -> Episodes:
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
    reference = moments(batch.value, batch.offsets, rule.reference)
    probe = moments(batch.value, batch.offsets, rule.probe)
    found = np.empty((2 * len(batch.value) // rule.probe + 1, 6))
    scratch = np.empty(rule.reference + rule.probe)
    count = _shifts(found, scratch, batch.value, batch.offsets, reference, probe, critical, rule)
    return Episodes.from_table(found[:count])
