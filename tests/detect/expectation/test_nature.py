"""Each nature is told from the values alone, and nothing impossible is expected of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine import InputError, scan
from engine.detect.expectation.nature import chance_of_count
from engine.detect.pipeline import explain, trace
from engine.detect.settings import DetectionSettings
from tests.support.series import DAILY, alerts, noise, series

RANDOM = np.random.default_rng(0)
NATURES = {
    "count": RANDOM.poisson(3, 600),
    "never negative": RANDOM.lognormal(0, 1, 600),
    "can be negative": noise(600, level=0),
    "price": 100 * np.exp(RANDOM.normal(0, 0.01, 600).cumsum()),
    "share": np.minimum(noise(600, 99.9, 0.1), 100),
    "running total": RANDOM.poisson(50, (6, 100)).cumsum(axis=1).ravel(),
}


@pytest.mark.parametrize("words", NATURES)
def test_the_explanation_names_the_nature(words):
    batch = series(NATURES[words])
    assert words in " ".join(explain(batch, batch.time[550], DetectionSettings(), DAILY).reasons)


@pytest.mark.parametrize("words", NATURES)
def test_the_band_holds_only_possible_values(words):
    value = NATURES[words]
    drawn = trace(series(value), DetectionSettings(), DAILY)
    judged = np.flatnonzero(np.isfinite(drawn.low))
    assert len(judged) > 500
    assert np.all((drawn.low <= drawn.expected)[judged] & (drawn.expected <= drawn.high)[judged])
    assert (drawn.low[judged].min() < 0) == (words == "can be negative")
    assert words != "share" or drawn.high[judged].max() == 100
    assert words != "running total" or np.all(drawn.low[judged] >= value[judged - 1])


@pytest.mark.parametrize("mean", [0.02, 0.5, 5, 20, 1000])
def test_a_counts_chance_is_that_of_five_deviations(mean):
    most = stats.poisson.isf(stats.norm.sf(5), mean)
    assert mean + chance_of_count.__wrapped__(mean, 1, 1, 1) == pytest.approx(most, abs=2)


def test_a_price_alerts_on_its_jump_and_then_goes_on_from_there():
    value = NATURES["price"].copy()
    value[400:] *= 0.8
    assert alerts(value).query("row > 100")["row"].tolist() == [400]
    assert trace(series(value), DetectionSettings(), DAILY).expected[500] == pytest.approx(
        value[499], rel=0.02
    )


def test_a_series_that_turns_negative_for_good_is_judged_anew():
    value = np.r_[noise(500, 20), noise(1500, -20, seed=1)]
    value[1500] += 60
    assert alerts(value)["row"].tolist() == [500, 1500]


def test_a_declared_nature_outranks_the_guess():
    """A total that is corrected downwards now and then does not look like a counter."""
    gains = np.random.default_rng(0).poisson(100, 400).astype(float)
    gains[5::9], gains[300] = -10, 0
    table = pd.DataFrame({"time": pd.date_range("2020", periods=400), "Total": gains.cumsum()})
    assert scan(table, alerts_only=True).query("kind == 'pulse'").empty
    declared = scan(table, alerts_only=True, nature={"^Tot": "counter"})
    assert declared["time"].tolist() == [table["time"][300]]
    with pytest.raises(InputError, match=r"'countr' is not a nature.*counter"):
        scan(table, nature="countr")
