import numpy as np
import pytest
from scipy import stats

from engine.analyze.aligned import Aligned, Named, align
from engine.analyze.correlator.similar import likenesses
from engine.analyze.correlator.study import study_pair, study_series
from engine.analyze.settings import CorrelatorOptions
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.time.clock import DAY

SCIPY = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}


def daily(*values):
    return Aligned(("x", "y")[: len(values)], np.arange(len(values[0])) * DAY, np.array(values))


def study(x, y, **options):
    return study_pair(daily(x * 1.0, y * 1.0), CorrelatorOptions(**options))


def floor_effect(random, size=1000):
    """Noise below x = 72; above it, r is 0.8."""
    x, noise = random.uniform(0, 100, size), random.normal(size=size)
    return x, np.where(x > 72, 0.3 + 0.8 * (x - 86) / 8.08 + 0.6 * noise, noise)


@pytest.mark.parametrize("metric", SCIPY)
def test_the_surface_agrees_with_scipy_also_with_ties(metric):
    random = np.random.default_rng(0)
    x = random.integers(0, 21, 300)
    y = x + random.integers(0, 15, 300)
    grid = study(x, y, correlation_metric=metric, precision=5, min_point_count=50).surface
    assert grid.x_bounds.tolist() == [0, 4, 8, 12, 16]
    for i, j in np.ndindex(5, 5):
        above = (x >= grid.x_bounds[i]) & (y >= grid.y_bounds[j])
        expected = SCIPY[metric](x[above], y[above])[0] if above.sum() >= 50 else np.nan
        assert grid.r[i, j] == pytest.approx(expected, nan_ok=True)
    assert np.isnan(grid.r).any()


@pytest.mark.parametrize("seed", range(20))
def test_a_floor_effect_is_found_within_one_grid_step(seed):
    found = study(*floor_effect(np.random.default_rng(seed)))
    assert found.overall.r == pytest.approx(0.15, abs=0.1)
    assert found.truncated.r == pytest.approx(0.78, abs=0.12)
    assert found.x_threshold == pytest.approx(72, abs=5)
    assert found.y_threshold is None


@pytest.mark.parametrize("metric", SCIPY)
def test_a_threshold_is_found_on_the_second_series_and_in_any_units(metric):
    x, y = floor_effect(np.random.default_rng(0))
    found = study(1e9 - y, x * 1e-8, correlation_metric=metric)
    assert found.y_threshold == pytest.approx(72e-8, abs=5e-8)
    assert found.truncated.r < -0.5


@pytest.mark.parametrize("seed", range(5))
def test_a_bend_without_a_jump_is_placed_at_its_knee(seed):
    random = np.random.default_rng(seed)
    x = random.uniform(0, 100, 2000)
    y = np.maximum(x - 70, 0) + random.normal(0, 6, 2000)
    assert study(x, y).x_threshold == pytest.approx(70, abs=5.1)


@pytest.mark.parametrize("metric", ["spearman", "pearson"])
@pytest.mark.parametrize("slope", [0, 1])
@pytest.mark.parametrize("shape", ["normal", "lognormal"])
def test_linear_and_independent_data_get_no_threshold(shape, slope, metric):
    def reports_one(seed):
        x, noise = getattr(np.random.default_rng(seed), shape)(size=(2, 500))
        return study(x, slope * x + noise, correlation_metric=metric, max_lag=0).truncated

    assert sum(bool(reports_one(seed)) for seed in range(100)) <= 5


def test_any_cell_with_enough_points_can_be_chosen():
    x, y = floor_effect(np.random.default_rng(0))
    found = study(x, y, precision=10)
    above = x >= found.surface.x_bounds[3]
    line = stats.linregress(x[above], y[above])
    fit = found.at((3, 0)).truncated
    assert (fit.slope, fit.intercept) == pytest.approx((line.slope, line.intercept))
    for cell in [(9, 9), (10, 0), (-1, 0)]:
        with pytest.raises(InputError, match="Too few points"):
            found.at(cell)


def test_a_follower_is_named_with_its_lag():
    random = np.random.default_rng(0)
    x = random.normal(size=400)
    y = np.roll(x, 3) + random.normal(0, 0.3, 400)
    assert "y follows x by 3 steps" in study(x, y).summary
    assert "x follows y by 3 steps" in study(y, x).summary
    assert study(x, y, lag=3).overall.r == pytest.approx(stats.spearmanr(x[:-3], y[3:])[0])
    assert "follows" not in study(x, random.normal(size=400)).summary


def test_changes_undo_a_shared_trend():
    x, y = np.arange(500) + np.random.default_rng(0).normal(size=(2, 500))
    assert study(x, y).overall.r > 0.99
    assert study(x, y, changes=True).overall.r == pytest.approx(
        stats.spearmanr(np.diff(x), np.diff(y))[0]
    )


def test_autocorrelation_agrees_with_statsmodels_and_names_the_periods():
    from statsmodels.tsa.stattools import acf

    day = np.arange(1500)
    value = 3.0 * (day % 7 == 0) + 4 * (day % 30 == 0) + np.random.default_rng(0).normal(size=1500)
    found = study_series(daily(value), CorrelatorOptions(max_lag=100))
    assert found.lags.r == pytest.approx(acf(value, nlags=100))
    assert found.periods == [7, 30]
    assert "7 points (7 days" in found.summary


def test_a_smooth_rhythm_has_one_period():
    value = np.sin(np.arange(3000) * 2 * np.pi / 288) + np.random.default_rng(0).normal(
        0, 0.3, 3000
    )
    assert study_series(daily(value), CorrelatorOptions()).periods == [pytest.approx(288, abs=6)]


def test_noise_has_no_period():
    noise = np.random.default_rng(0).normal(size=(40, 600))
    assert sum(bool(study_series(daily(one), CorrelatorOptions()).periods) for one in noise) <= 2


def test_the_most_alike_series_ranks_first():
    random = np.random.default_rng(0)
    value = random.normal(size=300)
    others = {
        "noise": random.normal(size=300),
        "constant": np.ones(300),
        "lucky": value[:10] + random.normal(0, 0.5, 10),
        "mirror": -np.roll(value, 1) + random.normal(0, 0.5, 300),
    }
    batch = SeriesBatch.concat([SeriesBatch.single(v, frame=name) for name, v in others.items()])
    found = likenesses(Named("", np.arange(300) * DAY, value), batch, CorrelatorOptions(max_lag=2))
    ranked = sorted(found, key=lambda one: -one.rank_by)
    assert [one.frame for one in ranked] == ["mirror", "lucky", "noise"]
    assert ranked[0].lag == 1
    assert ranked[0].r < -0.8


def test_series_are_aligned_on_time_and_not_by_row():
    one = Named("a", np.array([1, 2, 3, 5]), np.array([10.0, 20, 30, 50]))
    other = Named("b", np.array([2, 3, 4, 5]), np.array([2.0, 3, 4, 5]))
    assert align([one, other]).values.tolist() == [[20, 30, 50], [2, 3, 5]]


def test_stamps_that_never_match_meet_at_the_coarser_step():
    fine = Named("a", np.arange(1, 40, 5), np.arange(8.0))
    coarse = Named("b", np.arange(0, 40, 10), np.arange(4.0))
    assert align([fine, coarse]).values.tolist() == [[0.5, 2.5, 4.5, 6.5], [0, 1, 2, 3]]


@pytest.mark.parametrize(
    ("time", "value", "sentence"),
    [
        (np.arange(100, 150), np.arange(50.0), "a and b do not overlap"),
        (np.arange(50), np.full(50, 0.1), "b is constant"),
        (np.arange(47, 97), np.arange(50.0), "share only 3 points, too short"),
        (np.arange(0), np.empty(0), "b has no points"),
    ],
)
def test_hopeless_series_get_a_sentence(time, value, sentence):
    series = [Named("a", np.arange(50), np.arange(50.0)), Named("b", time, value)]
    with pytest.raises(InputError, match=sentence):
        study_pair(align(series), CorrelatorOptions())
