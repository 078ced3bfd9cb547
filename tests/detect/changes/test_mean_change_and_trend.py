"""Mean change and trend: the contract that they share, then each one's own rule."""

import numpy as np
import pymannkendall
import pytest
from scipy import signal, stats
from statsmodels.datasets import co2, nile

from engine.core.time.clock import DAY
from engine.detect.changes.mean_change import MeanChangeSettings, find_mean_changes
from engine.detect.changes.trend import TrendSettings, find_trends
from tests.support.pulses import batch_of, noise

T = np.arange(400)
LIVELY = np.round(
    64 * (np.interp(T, [0, 60, 110, 250, 300], [20, 20, 60, 60, 15]) + 9 * (T > 170) + noise(400))
)
LIVELY[350:] += 640


def shifts(*series, **settings):
    return find_mean_changes(batch_of(*series), MeanChangeSettings(**settings))


def trends(*series, **settings):
    return find_trends(batch_of(*series), TrendSettings(**settings))


def marks(found):
    return list(zip(found.row, found.since // DAY, found.direction, strict=True))


@pytest.mark.parametrize("find", [shifts, trends])
class TestContract:
    def test_cutting_the_series_changes_no_earlier_finding(self, find):
        whole = find(LIVELY)
        assert len(whole) >= 2
        for cut in range(400):
            part, known = find(LIVELY[:cut]), whole.row < cut
            assert marks(part) == marks(whole)[: known.sum()]
            np.testing.assert_array_equal(part.strength, whole.strength[known])

    @pytest.mark.parametrize("factor", [1e-8, 1e9])
    def test_it_is_free_of_units(self, find, factor):
        assert marks(find(LIVELY * factor)) == marks(find(LIVELY))

    def test_an_offset_matters_only_to_the_percentage(self, find):
        assert marks(find(LIVELY + 1e9, min_change=0)) == marks(find(LIVELY, min_change=0))
        assert not len(find(LIVELY + 1e9))

    def test_series_do_not_affect_each_other(self, find):
        first, second = find(LIVELY[:100]), find(LIVELY)
        both = find(LIVELY[:100], [], LIVELY)
        assert both.row.tolist() == [*first.row, *second.row + 100]
        assert both.until.tolist() == [*first.until, *second.until]

    @pytest.mark.parametrize("values", [[], [1.0], noise(14), np.zeros(1000), np.full(1000, 0.1)])
    def test_short_and_constant_series_hold_nothing(self, find, values):
        assert not len(find(values))

    def test_a_lone_spike_is_nothing(self, find):
        assert not len(find(10 + noise(400) + 1000 * (T == 200)))

    def test_noise_is_quiet_also_around_zero(self, find):
        assert len(find(noise(100_000))) <= 10


@pytest.mark.parametrize(
    ("find", "setting"),
    [
        (shifts, {"ref_size": 20}),
        (shifts, {"probe_size": 15}),
        (shifts, {"min_change": 0.3}),
        (shifts, {"alpha": 1e-20}),
        (shifts, {"test_freq": 7}),
        (shifts, {"min_evidence": 0}),
        (trends, {"window": 20}),
        (trends, {"alpha": 0}),
        (trends, {"min_change": 0.6}),
    ],
)
def test_every_setting_matters(find, setting):
    assert marks(find(LIVELY, **setting)) != marks(find(LIVELY))


def test_the_nile_drops_in_1899():
    table = nile.load_pandas().data
    found = shifts(table.volume)
    assert table.year[found.since // DAY].tolist() == [1899] and found.direction.tolist() == [-1]


def test_one_anomaly_per_shift_as_soon_as_it_has_lasted():
    found = shifts(100 + noise(400) + 20 * (T >= 100) - 40 * (T >= 130) + 300 * (T == 90))
    assert marks(found) == [(107, 100, 1), (137, 130, -1)]
    np.testing.assert_allclose([found.expected, found.level], [[100, 120], [120, 80]], atol=1)
    np.testing.assert_allclose(found.strength, [20, 40], rtol=0.3)


def test_a_shift_is_found_in_sixteen_points_and_between_constants():
    assert marks(shifts([5] * 8 + [9] * 8)) == [(15, 8, 1)]


@pytest.mark.parametrize("seed", range(5))
def test_the_test_is_welchs(seed):
    values = np.r_[noise(80, seed), 5 + 0.5 * noise(8, seed + 9)]
    p = stats.ttest_ind(values[:80], values[80:], equal_var=False).pvalue
    only_the_last = {"test_freq": 72, "min_evidence": 0, "min_change": 0}
    assert 87 in shifts(values, alpha=p * 1.2, **only_the_last).row
    assert 87 not in shifts(values, alpha=p / 1.2, **only_the_last).row


SMOOTH = {
    "trend": lambda e: 0.2 * T + e,
    "growth": lambda e: np.exp(T / 80 + e / 100),
    "season": lambda e: 8 * np.sin(T / 10) + e,
    "slow season": lambda e: 20 * np.sin(T / 40) + e,
    "memory": lambda e: signal.lfilter([1], [1, -0.7], e),
    "random walk": np.cumsum,
}


@pytest.mark.parametrize("shape", SMOOTH.values(), ids=SMOOTH)
def test_smooth_movement_is_seldom_a_shift(shape):
    assert len(shifts(*(shape(noise(400, seed)) for seed in range(30)))) <= 10


def test_the_rising_season_of_carbon_dioxide_holds_no_shift():
    assert not len(shifts(co2.load_pandas().data.co2, min_change=0))


@pytest.mark.parametrize("size", [3, 10, 1000])
def test_a_step_is_no_trend(size):
    assert (
        len(trends(*(noise(400, seed) + size * (T >= 200) for seed in range(20))))
        <= (size == 3) * 5
    )


def test_one_anomaly_per_trend_spanning_it():
    found = trends(np.interp(T, [100, 200], [50, 250]) + noise(400))
    assert found.direction.tolist() == [1]
    assert 80 <= found.since[0] // DAY <= 100 < found.row[0] <= 120
    assert 200 <= found.until[0] // DAY <= 230 and found.rows_back[0] == 29


@pytest.mark.parametrize("seed", range(5))
def test_the_tests_are_mann_kendalls_with_ties_and_sens(seed):
    values = np.round(20 + T[:90] / 3 + noise(90, seed))
    window = values[:30]
    p = 2 * stats.norm.sf(pymannkendall.original_test(window).z)
    rise = 29 * stats.theilslopes(window).slope
    found = trends(window, alpha=p * 1.001, min_change=0.999 * rise / window.mean())
    assert (found.level - found.expected).tolist() == pytest.approx([rise])
    assert not len(trends(window, alpha=p / 1.001, min_change=0))
    assert not len(trends(window, min_change=1.001 * rise / window.mean()))
    # Further on, S and the ties have been updated point by point.
    z = [pymannkendall.original_test(values[i - 29 : i + 1]).z for i in range(29, 90)]
    critical = np.quantile(z, 0.8) + 1e-6
    last = trends(values, alpha=2 * stats.norm.sf(critical), min_change=0).until[-1]
    assert last // DAY == 29 + np.flatnonzero(z > critical)[-1]
