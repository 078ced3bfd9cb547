"""Measures that alert when they beat the series' own record by a margin.

A young series sets records by chance, so every margin starts wide and shrinks with its history.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.detect.band import Band
from engine.detect.peaks import Range, Stretches

VALUE_MARGIN, VALUE_CAUTION = 0.03, 400
VALUE_SURPRISE = 3.3  # usual peaks by which a record value must also miss what was expected
MEAN_MARGIN, MEAN_CAUTION = 0.15, 1300
SLOW_MARGIN = 3.0  # times either margin, since a slow series drifts further from point to point


class RecordRule(NamedTuple):
    """The limit is the record plus a margin, kept between two multiples of ordinary peaks."""

    margin: float
    least: float  # usual peaks
    most: float  # high peaks
    caution: float  # the limit is doubled after this many points


def against_record(measure: Floats, stretches: Stretches, rule: RecordRule) -> Floats:
    """For a measure whose size is what counts. Signed, and ±1 at the limit."""
    size = np.abs(measure)
    size[size == 0] = np.nan
    peaks = stretches.peaks(size, lag=1)
    limit = np.maximum(peaks.record * (1 + rule.margin), rule.least * peaks.usual)
    limit = np.minimum(limit, rule.most * peaks.high) * (1 + (rule.caution / peaks.points) ** 2)
    return measure * stretches.spread(1 / limit)


def record_value(value: Floats, band: Band, stretches: Stretches) -> Floats:
    """A surprise that leaves the range so far. Skewed series do that often, and get more room."""
    seen = stretches.extremes(value)
    margin = VALUE_MARGIN * (1 + (VALUE_CAUTION / seen.points) ** 2 * band.skew**5)
    beyond = _beyond(value, seen, margin, stretches)
    surprise = band.surprise / VALUE_SURPRISE
    return np.clip(beyond, np.minimum(surprise, 0), np.maximum(surprise, 0))


def record_mean(mean: Floats, stretches: Stretches) -> Floats:
    seen = stretches.extremes(mean, lag=1)
    return _beyond(mean, seen, MEAN_MARGIN * (1 + (MEAN_CAUTION / seen.points) ** 2), stretches)


def _beyond(value: Floats, seen: Range, margin: Floats, stretches: Stretches) -> Floats:
    """±1 at `margin` (a share of the range) outside the range; a quarter of it counts 1 more."""
    span = np.where(seen.high > seen.low, seen.high - seen.low, np.nan)
    inside = stretches.spread(1 + 4 * np.where(stretches.slow, SLOW_MARGIN * margin, margin))
    offset = value - stretches.spread(seen.low + span / 2)
    offset *= stretches.spread(4 / span)
    return offset - np.clip(offset, -inside, inside)
