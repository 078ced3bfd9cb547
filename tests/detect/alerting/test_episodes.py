"""An episode opens, lasts and closes."""

import numpy as np
import pytest

from benchmarks.yardstick import situations
from engine import scan
from engine.core.time.clock import DAY, MINUTE
from engine.detect.pipeline import trace
from engine.detect.settings import DetectionSettings
from tests.support.series import DAILY, INTRADAY, alerts, eventful, every, noise, series

DEFAULTS = DetectionSettings()


def test_while_it_lasts_normal_stays_where_it_was_and_until_moves_on():
    value, time = noise(6000, spread=5), every(MINUTE, 6000)
    value[5000:5400] = 0
    for rows in (5001, 5200, 6000):
        (alert,) = alerts(value[:rows], time[:rows], INTRADAY).itertuples()
        assert (alert.time, alert.since, alert.until) == tuple(
            time[[5000, 5000, min(rows, 5400) - 1]]
        )
    expected = trace(series(value, time), DEFAULTS, INTRADAY).expected
    assert expected[5000:5500] == pytest.approx(100, abs=12)


@pytest.mark.parametrize("apart", [3, 5, 12])
def test_once_closed_it_mutes_nothing(apart):
    value = noise(500, spread=8)
    value[[400, 400 + apart]] = 0
    assert alerts(value)["row"].tolist() == [400, 400 + apart]


def test_it_alerts_again_only_when_it_becomes_far_worse():
    value = noise(3000)
    value[2000:2100] += 60
    value[[2030, 2060]] += 20, 4000
    rows = alerts(value, context=INTRADAY)["row"]
    assert rows[rows > 2003].tolist() == [2060]


def test_a_creep_alerts_again_when_it_would_be_sent_and_no_more():
    value = noise(700)
    value[500:] += np.linspace(0, 60, 200)
    first, second = alerts(value).itertuples()
    assert first.severity < 60 <= second.severity
    assert first.since == second.since
    assert second.until == every(DAY, 700)[-1]


@pytest.mark.parametrize("start", [20_000, 25_000])
def test_a_long_level_becomes_normal_wherever_it_lies(start):
    value, end = noise(50_000), start + 14 * 1440
    value[start:end] += 60
    assert alerts(value, context=INTRADAY)["row"].tolist() == [start, end]


def test_a_total_outage_outranks_a_rare_error():
    errors, orders = np.zeros(3000), np.random.default_rng(0).poisson(500, 3000)
    errors[2500], orders[2500:2510] = 1, 0
    assert alerts(errors, context=INTRADAY).empty
    assert alerts(orders, context=INTRADAY)["severity"].min() > 80


@pytest.mark.parametrize("sensitivity", [0.5, 1, 4])
@pytest.mark.parametrize("context", [DAILY, INTRADAY], ids=["daily", "intraday"])
def test_the_band_is_the_limit(context, sensitivity):
    """A pulse that alerts lies outside it, and a point outside it is past the alert limit."""
    heavy = np.random.default_rng(1).pareto(1.5, 6000) + 1
    checked = 0
    for value in (eventful(3000), heavy):
        settings = DetectionSettings(sensitivity=sensitivity, gap={"enabled": False})
        drawn = trace(series(value, context=context), settings, context)
        outside = (value > drawn.high) | (value < drawn.low)
        pulses = drawn.findings.to_pandas().query("alert and kind == 'pulse'")
        checked += len(pulses)
        assert outside[drawn.time.searchsorted(pulses["time"])].all()
        assert (drawn.severity[outside] >= 50).all()
    assert checked


def test_a_slow_change_is_drawn_as_the_mean_that_left_its_limit():
    value = noise(4000)
    value[3000:3300] += 6
    drawn = trace(series(value, context=INTRADAY), DEFAULTS, INTRADAY)
    alert = next(alerts(value, context=INTRADAY).itertuples())
    assert alert.kind == "pattern"
    assert value[alert.row] < drawn.high[alert.row]
    assert 100 < drawn.mean_limit[alert.row] < drawn.mean[alert.row] < 110
    assert alert.expected == pytest.approx(100, abs=3)
    assert np.isnan(drawn.mean[:2900]).all()
    assert abs(drawn.time.searchsorted(alert.since) - 3000) < 20


def test_the_rally_of_a_price_that_has_risen_for_years_is_not_dated_from_their_start(public_data):
    found = scan(public_data("dax-daily"), frame="ADS", alerts_only=True, time_from="2016")
    assert len(found) and found["since"].min().year >= 2015


@pytest.mark.parametrize("seed", range(4))
def test_weekends_of_zeros_do_not_unsettle_the_week(seed):
    case = situations.outage_where_nights_are_zero(np.random.default_rng([1, seed]))
    times = situations.alerts_of(case)["time"]
    on_weekdays = times[(times > "2024-04-08") & (times.dt.day_of_week < 5)]
    assert on_weekdays.astype(str).tolist() == ["2024-04-23 12:00:00"]
