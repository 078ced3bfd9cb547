import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from engine.analyze.aligned import Aligned
from engine.analyze.relations import graph
from engine.analyze.relations.as_anomalies import as_findings
from engine.analyze.relations.check import check, peer_average
from engine.analyze.relations.events import match_events
from engine.analyze.relations.verdict import deviations
from engine.analyze.settings import METHODS, RelationOptions
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.results.views import Span

pytestmark = pytest.mark.filterwarnings("error")
WITH_A_THRESHOLD = [method for method in METHODS if method != "graph"]
BREAK = slice(810, 855)


def related(seed=0, size=1000):
    random = np.random.default_rng(seed)
    x = 100 + lfilter([1], [1, -0.8], random.normal(0, 3, size))
    return 2 * x + random.normal(0, 1.5, size), x


def broken(seed=0):
    """For a while the target does the opposite, within its usual range."""
    y, x = related(seed)
    y[BREAK] = 400 - y[BREAK]
    return y, x


def run(*values, **options):
    series = Aligned(("y", "x", "z")[: len(values)], np.arange(len(values[0])), np.array(values))
    return check(series, RelationOptions(**options))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_a_planted_break(method, seed):
    y, x = broken(seed)
    y[BREAK] += 40 * (method == "var")  # which looks one step back, and so sees jumps
    found = run(y, x, methods=[method])
    assert list(found.spans_of(method).columns) == ["start", "end", "score"]
    assert found.flagged[BREAK].sum() >= (1 if method == "var" else 7)
    assert found.flagged[:800].sum() + found.flagged[865:].sum() <= 7


@pytest.mark.parametrize("method", WITH_A_THRESHOLD)
@pytest.mark.parametrize("level", [0, -200], ids=["positive", "around zero"])
def test_methods_with_a_threshold_stay_quiet_without_a_break(method, level):
    checks = [run(y + level, x + level / 2, methods=method) for y, x in map(related, range(8))]
    assert np.mean([one.flagged for one in checks]) < 0.005
    assert not any(np.any(as_findings(one, "F", "S")["alert"]) for one in checks)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_verdicts_are_free_of_units(scale):
    y, x = broken()
    plain, scaled = run(y, x), run(y * scale, x / scale)
    for method in METHODS:
        assert np.array_equal(plain.verdicts[method].flagged, scaled.verdicts[method].flagged)


def test_an_exact_relation_is_quiet_and_says_why_var_cannot_run():
    _, x = related()
    found = run(3 * x, x, methods=WITH_A_THRESHOLD)
    assert not found.flagged.any()
    assert "follows exactly" in found.skipped["var"]


def test_the_mad_test_by_hand():
    assert deviations(np.array([1.0, 2, 3, 4, 100]))[-1] == pytest.approx(97 / 1.4826)


def test_window_correlation_aligns_at_the_lag_and_takes_the_sign():
    y, x = broken()
    y = -np.roll(y, 4)
    found = run(y, x, methods="window_correlation")
    verdict = found.verdicts["window_correlation"]
    assert "at lag 4" in verdict.note
    assert verdict.score[4:19] == pytest.approx(np.corrcoef(x[:15], y[4:19])[0, 1])
    assert found.spans()[["start", "end"]].to_numpy().tolist() == [[814, 858]]


def test_the_slope_ratio_by_hand_and_a_zero_change_has_no_score():
    y, x = related(size=30)
    y[:3], x[:3] = [100, 110, 120], [50, 52, 52]
    score = run(y, x, methods="slope_ratio", step=1).verdicts["slope_ratio"].score
    assert score[1] == pytest.approx(0.1 / 0.04)
    assert np.isnan(score[2])


@pytest.mark.parametrize(
    ("side", "times"), [("above", [100]), ("below", [200]), ("both", [100, 200])]
)
def test_regression_gives_the_relative_residual_on_the_chosen_side(side, times):
    y, x = related()
    y[100], y[200] = 2 * x[100] * 1.5, 2 * x[200] * 0.75
    spans = run(y, x, methods="regression", side=side, sigma=5).spans_of("regression")
    assert spans["start"].tolist() == times
    assert spans["score"].tolist() == pytest.approx(
        [{100: 0.5, 200: -0.25}[t] for t in times], abs=0.01
    )


def test_the_graph_agrees_with_dense_matrices():
    from sklearn.metrics.pairwise import rbf_kernel

    points = np.random.default_rng(0).normal(size=(600, 2))
    target = np.sin(points[:, 0]) + points[:, 1]
    vectors = np.linalg.eigh(rbf_kernel(points, gamma=1 / 16))[1][:, -20:]
    coordinates = graph.aligned_coordinates(points, target)
    aligned = (vectors * (target @ vectors) ** 2) @ vectors.T
    assert np.abs(coordinates @ coordinates.T - aligned).max() < 1e-3

    weights = graph.BACKGROUND + rbf_kernel(points, gamma=1 / 8)
    visits = np.linalg.solve(np.eye(600) - 0.9 * weights / weights.sum(axis=0), np.full(600, 0.1))
    assert graph.connectivity(graph.rbf_factor(points, 1 / 8)) == pytest.approx(visits, rel=1e-4)


def test_var_forecasts_as_statsmodels_does():
    from statsmodels.tsa.api import VAR

    values = np.array(related()).T
    model = VAR(values[:600]).fit(max(1, VAR(values[:600]).select_order(15).aic))
    step = run(*values.T, methods="var").verdicts["var"].expected
    whole = run(*values.T, methods="var", horizon="whole").verdicts["var"].expected
    assert np.isnan(step[:600]).all()
    assert step[777] == pytest.approx(model.forecast(values[:777], 1)[0, 0])
    assert whole[600:] == pytest.approx(model.forecast(values[:600], 400)[:, 0])


def test_var_differences_a_random_walk_and_widens_its_interval_with_the_horizon():
    random = np.random.default_rng(1)
    x = 500 + random.normal(size=1000).cumsum()
    y = x + random.normal(0, 0.5, 1000).cumsum()
    y[[605, 995]] += 18
    assert "on changes" in run(y, x, methods="var").verdicts["var"].note
    whole = run(y, x, methods="var", horizon="whole", thresholds={"var": 1e-6})
    assert whole.flagged[605]
    assert not whole.flagged[995]


def test_union_two_and_intersection():
    methods = ["window_correlation", "slope_ratio", "regression"]
    each = np.array([run(*broken(), methods=method).flagged for method in methods])
    for combine, votes in [("union", 1), ("two", 2), ("intersection", 3)]:
        flagged = run(*broken(), methods=methods, combine=combine).flagged
        assert flagged.any()
        assert np.array_equal(flagged, each.sum(axis=0) >= votes)


@pytest.mark.parametrize(
    ("method", "change"),
    [
        ("regression", {"sigma": 1}),
        ("regression", {"thresholds": {"regression": 0.01}}),
        ("slope_ratio", {"thresholds": {"slope_ratio": 1.2}}),
        ("slope_ratio", {"step": 3}),
        ("slope_ratio", {"smoothing": True}),
        ("slope_ratio", {"side": "above"}),
        ("window_correlation", {"thresholds": {"window_correlation": 0.97}}),
        ("window_correlation", {"window": 20}),
        ("window_correlation", {"max_lag": 0}),
        ("window_correlation", {"sign": "negative"}),
        ("graph", {"lowest": 3}),
        ("var", {"train_share": 0.9}),
        ("var", {"horizon": "whole"}),
    ],
)
def test_each_option_changes_what_is_flagged(method, change):
    y, x = broken()
    y = np.roll(y, 3) if "max_lag" in change else y
    assert (run(y, x, methods=method).flagged != run(y, x, methods=method, **change).flagged).any()


def test_short_series_run_the_methods_they_can():
    y, x = related(size=40)
    found = run(y, x)
    assert list(found.verdicts) == ["regression", "graph"]
    assert "too short for a VAR" in found.skipped["var"]
    with pytest.raises(InputError, match="too short"):
        run(y[:9], x[:9])
    with pytest.raises(InputError, match="x is constant"):
        run(y, x * 0)


def test_a_span_is_one_anomaly_known_when_its_first_window_ends():
    y, x = broken()
    y[BREAK] += 50
    (found,) = as_findings(run(y, x, methods="window_correlation"), "F", "S").to_pylist()
    assert (found["since"], found["time"], found["until"]) == (810, 824, 854)
    assert (found["kind"], found["direction"], found["alert"]) == ("relation", "up", True)
    assert found["expected"] == pytest.approx(2 * x[y == found["value"]][0], rel=0.01)


def test_the_peers_average_skips_who_is_missing():
    peers = [SeriesBatch.single(values) for values in ([1, 2, 3], [3, np.nan, 7])]
    assert peer_average("peers", peers).value.tolist() == [2, 2, 5]


def test_spans_are_matched_unexplained_or_missed():
    spans = pd.DataFrame({"start": [10, 50, 90], "end": [20, 55, 90]})
    events = [Span("before", 5, 5), Span("alone", 61, 70), Span("long", 80, 200)]
    matched = match_events(spans, events, within=5)
    assert matched["status"].tolist() == ["matched", "unexplained", "missed", "matched"]
    assert matched["event"].fillna("").tolist() == ["before", "", "alone", "long"]


@pytest.mark.parametrize("city", ["Ahmedabad", "Bengaluru", "Delhi", "Mumbai", "Patna"])
def test_all_five_run_on_onion_prices(public_data, city):
    table = pd.read_csv(public_data("onion") / f"{city}SILData.csv", header=None).dropna()
    found = run(table[2], table[1], table[3])
    assert list(found.verdicts) == list(METHODS)
    assert 0 < found.flagged.mean() < 0.25


def test_beyond_chance_noise_is_quiet_and_a_break_is_not():
    assert sum(run(*related(seed), beyond_chance=True).flagged.any() for seed in range(12)) <= 2
    found = run(*broken(), beyond_chance=True)
    assert found.flagged[BREAK].sum() >= 30 and found.verdicts["graph"].flagged[BREAK].any()
    assert not found.flagged[:800].any()


def test_a_threshold_takes_the_place_of_the_graphs_ten():
    assert run(*related(), methods="graph").flagged.sum() == 10
    assert not run(*related(), methods="graph", thresholds={"graph": 0.15}).flagged.any()
    verdict = run(*broken(), methods="graph", thresholds={"graph": 0.4}).verdicts["graph"]
    assert np.array_equal(verdict.flagged, verdict.score < 0.4) and verdict.flagged[BREAK].any()


def test_beyond_chance_a_jump_of_both_series_is_no_break():
    y, x = related()
    x[800], y[800], y[900] = x[800] + 40, y[800] + 80, y[900] + 80
    assert run(y, x, methods="var").flagged[[800, 900]].all()
    assert list(run(y, x, methods="var", beyond_chance=True).flagged[[800, 900]]) == [False, True]
