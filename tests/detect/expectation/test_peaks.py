"""The compiled yardsticks against plain NumPy and pandas."""

import numpy as np
import pandas as pd
import pytest

from engine.core.batch import SeriesBatch
from engine.detect.expectation.baseline import fit_baseline
from engine.detect.expectation.peaks import STRETCH, Stretches
from tests.support.series import noise

MEMORY = 10


@pytest.fixture
def batch():
    parts = [noise(points, seed=points).round() for points in (700, 0, 5, 333)]
    return SeriesBatch.concat([SeriesBatch.single(part) for part in parts])


def stretches_of(measure, batch):
    """For each stretch, the stretches of its series that come before it."""
    for series in np.split(measure, batch.offsets[1:-1]):
        pieces = [series[start : start + STRETCH] for start in range(0, len(series), STRETCH)]
        yield from (pieces[:k] for k in range(len(pieces)))


@pytest.mark.parametrize("lag", [0, 1])
def test_peaks(batch, lag):
    measure = batch.value.copy()
    measure[100:200] = np.nan
    peaks = Stretches.of(batch, MEMORY * STRETCH).peaks(measure, lag=lag)
    for k, earlier in enumerate(stretches_of(measure, batch)):
        known = [piece for piece in earlier[: len(earlier) - lag] if not np.isnan(piece).all()]
        tops = [np.nanmax(piece) for piece in known[-MEMORY:]] or [np.nan]
        assert peaks.points[k] == STRETCH * len(known[-MEMORY:])
        np.testing.assert_equal(peaks.usual[k], np.quantile(tops, 0.5, method="higher"))
        np.testing.assert_equal(peaks.record[k], np.max(tops))
        assert not abs(peaks.high[k] - np.quantile(tops, 0.9)) > np.ptp(tops) / 2


def test_extremes(batch):
    seen = Stretches.of(batch, MEMORY * STRETCH).extremes(batch.value)
    for k, earlier in enumerate(stretches_of(batch.value, batch)):
        values = np.concatenate(earlier[-MEMORY:] or [[np.nan]])
        np.testing.assert_equal([seen.low[k], seen.high[k]], [values.min(), values.max()])


def test_the_level_is_the_median_of_the_previous_points(batch):
    by_series = pd.Series(batch.value).groupby(batch.owners)
    median = by_series.transform(lambda value: value.rolling(30, min_periods=1).median().shift())
    known = median.notna()
    np.testing.assert_allclose(fit_baseline(batch, None).level[known], median[known])
