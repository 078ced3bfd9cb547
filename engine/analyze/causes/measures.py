"""What a series is, and so how its frames combine: as a sum, a mean or a ratio."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.core.natures import Nature, Natures, declared_nature


class Combined(Enum):
    SUM = auto()  # a row that is absent counts as 0
    MEAN = auto()
    RATIO = auto()


@dataclass(frozen=True)
class Measure:
    """Any scope's value is the sum of its points over the sum of their exposure."""

    combined: Combined
    points: SeriesBatch
    exposure: Floats  # for each point: its divisor, its traffic, or 1
    description: str
    is_growth: bool = False  # whether the points are what a counter gained


def measure_of(
    batch: SeriesBatch, series: str, per: str | None, natures: Natures | None
) -> Measure:
    """The measure of one series, or of its ratio to another. The rest of `batch` may be traffic."""
    points, adds_up, is_counter = _increments(batch, series, natures)
    if per:
        divisor = _increments(batch, per, natures)[0]
        above = _at_points_of(divisor, points)
        ratio = replace(divisor, value=np.nan_to_num(above) if adds_up else above)
        kept = np.isfinite(ratio.value) & (divisor.value > 0)
        description = f"The values are the sum of {series} over the sum of {per}."
        return Measure(Combined.RATIO, ratio.where(kept), divisor.value[kept], description)

    is_declared = bool(declared_nature(natures, series))
    traffic = None if adds_up and is_declared else _traffic(batch, series, points, natures)
    # A latency in whole microseconds looks like a count, but is blank where traffic is 0.
    if adds_up and not (traffic and traffic.shows_idle_rows and points.value.all()):
        what = f"the growth of {series}" if is_counter else series
        description = f"The values are {what} in a row, summed over a scope's frames."
        return Measure(Combined.SUM, points, np.ones(len(points.value)), description, is_counter)
    weights = traffic.weights if traffic else np.ones(len(points.value))
    weighted = f", weighted by {traffic.series}" if traffic else ""
    points = replace(points, value=points.value * weights)
    return Measure(Combined.MEAN, points, weights, f"The values are means of {series}{weighted}.")


def points_of(batch: SeriesBatch, *series: str | None) -> SeriesBatch:
    return batch.take(np.flatnonzero([name in series for name in batch.series]))


def _increments(
    batch: SeriesBatch, series: str, natures: Natures | None
) -> tuple[SeriesBatch, bool, bool]:
    """A series' points or a counter's growth, whether they add up, and whether it is a counter."""
    points = points_of(batch, series)
    nature = declared_nature(natures, series) or _guessed_nature(points)
    if nature is not Nature.COUNTER:
        return points, nature is Nature.COUNT, False
    growth = np.diff(points.value, prepend=0)
    points = replace(points, value=np.where(growth < 0, points.value, growth))  # after a restart
    return points.where(np.diff(points.owners, prepend=-1) == 0), True, True


def _guessed_nature(points: SeriesBatch) -> Nature:
    if points.value.min(initial=0) < 0:
        return Nature.LEVEL
    steps = np.diff(points.value)[np.diff(points.owners) == 0]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if rises > max(len(steps) / 2, 20 * falls, 20):
        return Nature.COUNTER
    return Nature.AMOUNT if (points.value % 1).any() else Nature.COUNT


@dataclass(frozen=True)
class _Traffic:
    series: str
    weights: Floats  # at each point of the series that it weighs
    shows_idle_rows: bool  # whether it has zeros, and those where that series is blank


def _traffic(
    batch: SeriesBatch, series: str, points: SeriesBatch, natures: Natures | None
) -> _Traffic | None:
    """The count that is positive wherever the series has a value. Of several, the most uneven."""
    found = []
    for name in sorted(set(batch.series) - {series}):
        counts, adds_up, _ = _increments(batch, name, natures)
        if adds_up and ((weights := _at_points_of(points, counts)) > 0).all():
            found.append(_Traffic(name, weights, not counts.value.all()))
    return max(
        found, key=lambda one: (one.shows_idle_rows, np.log(one.weights).std()), default=None
    )


def _at_points_of(points: SeriesBatch, other: SeriesBatch) -> Floats:
    """The other series' value in the frame and at the time of each point, or NaN."""
    alike = points.frames == other.frames and np.array_equal(points.offsets, other.offsets)
    if alike and np.array_equal(points.time, other.time):
        return other.value
    frames = pd.Index(points.frames).get_indexer(other.frames)[other.owners]
    moments, times = pd.factorize(np.concatenate([points.time, other.time]))
    cells = np.concatenate([points.owners, frames]) * len(times) + moments
    own, shared = cells[: len(points.time)], frames >= 0
    at = pd.Index(cells[len(points.time) :][shared]).get_indexer(own)
    return np.append(other.value[shared], np.nan)[at]
