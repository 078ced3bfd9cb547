"""Planted truth alerts, once; noise does not."""

import numpy as np
import pytest

from engine.core.batch import SeriesBatch
from engine.core.time.clock import DAY, HOUR, MINUTE
from engine.core.time.schedule import Schedule
from engine.detect.pipeline import Context, find_anomalies, trace
from engine.detect.settings import DetectionSettings
from tests.support.series import (
    CLASSIC,
    DAILY,
    INTRADAY,
    alerts,
    eventful,
    every,
    found,
    noise,
    series,
)

PACES = {"daily": (DAY, DAILY), "hourly": (HOUR, INTRADAY), "minutes": (MINUTE, INTRADAY)}
NOISES = {
    "normal": lambda random, size: random.normal(100, 25, size),
    "log-normal": lambda random, size: random.lognormal(3, 1, size),
    "rare counts": lambda random, size: random.poisson(0.1, size),
    "small counts": lambda random, size: random.poisson(0.7, size),
    "some counts": lambda random, size: random.poisson(8, size),
    "large counts": lambda random, size: random.poisson(500, size),
}


@pytest.fixture(params=PACES)
def pace(request):
    step, context = PACES[request.param]
    return lambda points: (every(step, points), context)


@pytest.mark.parametrize("name", NOISES)
def test_noise_alerts_at_most_once_in_two_thousand_points(name, pace):
    time, context = pace(2000)
    values = NOISES[name](np.random.default_rng(3), (100, 2000))
    batch = SeriesBatch.concat([SeriesBatch.single(value, time) for value in values])
    table = find_anomalies(batch, DetectionSettings(), context)
    assert np.sum(table["alert"]) <= values.size / 2000


@pytest.mark.parametrize("deviations", [5, 20, -10])
@pytest.mark.parametrize("name", ["Count", "_Ratio"])
def test_a_step_alerts_once_at_a_severity_that_is_sent_and_at_most_once_before(
    deviations, name, pace
):
    value = noise(2600)
    value[2000:] += 2 * deviations
    table = found(value, *pace(2600), name)
    alerted = table.query("alert")
    assert len(alerted) > 0
    assert alerted["row"].between(2000, 2029).all()
    assert (alerted["severity"] >= 60).is_unique
    assert "mean_change" in table.query("2000 <= row < 2030")["kind"].tolist()
    assert name == "Count" or "pulse" not in table["kind"].tolist()


@pytest.mark.parametrize("length", [40, 150, 500])
def test_a_creep_alerts_before_it_ends(length, pace):
    value = noise(1500 + length)
    value[1500:] += np.linspace(0, 50, length)
    rows = alerts(value, *pace(len(value)))["row"]
    assert 1 <= len(rows) <= 2
    assert rows.min() > 1500


def test_an_outage_alerts_once_and_lasts_until_the_recovery(pace):
    value = np.random.default_rng(0).lognormal(8, 0.2, 1200)
    value[800:830] *= 0.03
    time, context = pace(1200)
    (alert,) = alerts(value, time, context).itertuples()
    assert (alert.row, alert.direction) == (800, "down")
    assert alert.severity > 60
    assert alert.until == time[829]


def test_something_far_worse_breaks_the_quiet():
    value = noise(600)
    value[[400, 403, 406, 450]] += 32, 34, 300, 32
    table = alerts(value, alerts={"quiet_points": 12})
    assert table["row"].tolist() == [400, 406, 450]
    assert table["until"].iloc[0] - table["since"].iloc[0] == 3 * DAY


def test_severity_ranks_by_size_and_does_not_saturate(pace):
    value = noise(3000)
    rows = [1000, 1400, 1800, 2200, 2600]
    value[rows] = 107.5, 130, 160, 300, 1100
    table = found(value, *pace(3000)).query("row in @rows and kind == 'pulse'")
    assert table["alert"].tolist() == [False, True, True, True, True]
    assert np.all(np.diff(table["severity"]) > 0)
    assert table["severity"].iloc[0] < 50 < table["severity"].iloc[1]
    assert table["severity"].max() < 100


@pytest.mark.parametrize(("factor", "direction"), [(2.5, "up"), (0.2, "down")])
def test_a_new_jitter_alerts_once_inside_the_usual_range(factor, direction):
    value = noise(9000, level=0)
    value[8000:] *= factor
    (alert,) = alerts(value, context=INTRADAY, alerts={"records": False}).itertuples()
    assert (alert.kind, alert.detectors, alert.direction) == ("pattern", "shape", direction)
    assert 8000 < alert.row < 8150


@pytest.mark.parametrize("unseasonal", [True, False])
def test_a_morning_without_its_rise_alerts_unless_that_is_turned_off(unseasonal):
    time = every(5 * MINUTE, 288 * 12)
    busy = np.clip(np.sin((time % DAY / DAY - 0.25) * 2 * np.pi), 0, None)
    busy[288 * 10 : 288 * 11] = 0
    settings = {"seasonality": {"unseasonal": unseasonal}, "pulse": {"enabled": False}}
    table = alerts(noise(len(time)) + 100 * busy, time, INTRADAY, **settings)
    table = table.query("288 * 2 < row < 288 * 10.45")
    assert (table["row"] // 288).tolist() == [10] * unseasonal
    assert table["direction"].tolist() == ["down"] * unseasonal


@pytest.mark.parametrize("shape", [np.sin, lambda angle: np.sign(np.sin(angle))])
def test_the_daily_rise_and_fall_is_not_listed_day_after_day(shape):
    time = every(15 * MINUTE, 96 * 40)
    value = noise(len(time)) + 50 * shape(time % DAY / DAY * 2 * np.pi + 0.01)
    lasting = "kind in ('trend', 'mean_change')"
    assert len(found(value, time, INTRADAY, **CLASSIC).query(lasting)) > 70
    assert len(found(value, time, INTRADAY).query(lasting)) < 8


def test_a_nightly_job_that_keeps_no_exact_time_stops_alerting():
    value = noise(288 * 14)
    value[np.arange(14) * 288 + 30 + np.random.default_rng(0).integers(0, 6, 14)] += 100
    value[288 * 12 + 150] += 100
    rows = alerts(value, every(5 * MINUTE, len(value)), INTRADAY)["row"]
    assert rows[rows > 288 * 3].tolist() == [288 * 12 + 150]


def test_expiry_days_are_learnt_and_the_same_size_alerts_on_another_day():
    context = Context(DAILY.clock, Schedule(calendar="XETR"))
    days = np.busday_offset("2012-01-02", np.arange(1300))
    months = np.arange("2012-03", "2016-12", 3, dtype="M8[M]")
    expiry = np.isin(days, np.busday_offset(months, 2, roll="forward", weekmask="Fri"))
    planted = days == np.datetime64("2016-06-24")
    value = np.random.default_rng(0).lognormal(10, 0.1, 1300) * np.where(expiry | planted, 2.5, 1)
    time = days.astype("M8[ns]").astype(np.int64)
    assert alerts(value, time, context).query("row > 130")["time"].tolist() == list(time[planted])
    expected = trace(series(value, time), DetectionSettings(), context).expected
    assert expected[expiry][8:] / np.exp(10) == pytest.approx(2.5, rel=0.25)


def test_a_weekday_rhythm_is_expected():
    time = every(DAY, 500)
    value = noise(500) - 60 * (np.arange(500) % 7 >= 5)
    value[404] = 100  # a Saturday as busy as a weekday
    (alert,) = alerts(value, time).query("row > 50").itertuples()
    assert (alert.row, alert.direction) == (404, "up")
    assert alert.expected == pytest.approx(40, abs=4)


@pytest.mark.parametrize("base", [{}, CLASSIC])
@pytest.mark.parametrize(("key", "kept"), [("rises_only", 300), ("falls_only", 400)])
def test_a_direction_can_be_barred_by_name(key, kept, base):
    value = noise(500)
    value[[300, 400]] += 40, -40
    planted = "row in (300, 400)"
    table = found(value, name="P99", **base, **{key: "^P"}).query(planted)
    assert dict(zip(table["row"], table["alert"], strict=True)) == {
        300: kept == 300,
        400: kept == 400,
    }
    assert len(alerts(value, name="Count", **base, **{key: "^P"}).query(planted)) == 2


def test_in_classic_every_anomaly_is_an_alert_of_the_manuals_kinds():
    table = found(eventful(2000), **CLASSIC)
    assert table["alert"].all()
    assert (table["severity"] >= 50).all()
    assert set(table["kind"]) <= {"pulse", "mean_change", "trend"}


@pytest.mark.parametrize(
    "change",
    [
        {"sensitivity": 2},
        {"history": 100},
        {"derived_pulses": True},
        {"seasonality": {"enabled": False}},
        {"pattern": {"enabled": False}},
        {"pattern": {"levels": False}},
        {"pattern": {"shapes": False}},
        {"gap": {"enabled": False}},
        {"gap": {"min_points": 50}},
        {"alerts": {"enabled": False}},
        {"alerts": {"spikes": False}},
        {"alerts": {"records": False}},
        {"alerts": {"quiet_points": 200}},
        {"pulse": {"enabled": False}},
        {"mean_change": {"enabled": False}},
        {"trend": {"enabled": False}},
    ],
    ids=str,
)
def test_every_setting_changes_the_findings(change):
    smoother = noise(300, 100, 0.2)
    value, time = np.r_[noise(1500), smoother, eventful(3000)], every(10 * MINUTE, 4800)
    name = "_Ratio" if "derived_pulses" in change else "Count"
    assert not found(value, time, INTRADAY, name, **change).equals(
        found(value, time, INTRADAY, name)
    )


def test_more_sensitivity_gives_more_alerts():
    counts = [len(alerts(eventful(2000), sensitivity=level)) for level in (0.1, 1, 10)]
    assert counts[0] < counts[1] < counts[2]
