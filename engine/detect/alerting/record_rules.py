"""Measures that alert when they beat the series' own record by a margin.

A young series sets records by chance, so every margin starts wide and shrinks with its history.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.detect.expectation.band import Band
from engine.detect.expectation.peaks import Stretches

VALUE_MARGIN = 0.03  # of the range so far
VALUE_CAUTION = 700  # the margin is doubled after this many points
VALUE_SURPRISE = 3.1  # usual peaks by which a record value must also miss what was expected
SLOW_MARGIN = 3.0  # times the margin, since a slow series drifts further from point to point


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
    margin = VALUE_MARGIN * (1 + (VALUE_CAUTION / seen.points) ** 2 * band.skew**2.5)
    margin[stretches.slow] *= SLOW_MARGIN
    span = np.where(seen.high > seen.low, seen.high - seen.low, np.nan)
    # In quarters of the range from its middle: the edge is at 2, and the signal is 1 at the margin.
    quarters = (value - stretches.spread(seen.low + span / 2)) * stretches.spread(4 / span)
    silent = stretches.spread(1 + 4 * margin)
    return weaker(quarters - np.clip(quarters, -silent, silent), band.surprise / VALUE_SURPRISE)


def weaker(one: Floats, other: Floats) -> Floats:
    """The signal that both bear out: 0 where they point different ways."""
    return np.clip(one, np.minimum(other, 0), np.maximum(other, 0))
