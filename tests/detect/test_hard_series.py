"""Series that have broken other tools, through the whole pipeline."""

from datetime import time

import numpy as np
import pandas as pd
import pytest

from engine.core.time.clock import DAY, HOUR, MINUTE, Stamps
from engine.core.time.schedule import Schedule
from engine.detect.pipeline import Context, explain, minimum_length, trace
from engine.detect.settings import DetectionSettings
from tests.support.series import DAILY, INTRADAY, alerts, every, found, noise, series

pytestmark = pytest.mark.filterwarnings("error")
either_clock = pytest.mark.parametrize("context", [DAILY, INTRADAY], ids=["daily", "intraday"])


@either_clock
@pytest.mark.parametrize("value", [0.0, 0.1, 5.0, -1e9])
def test_equal_values_are_no_anomaly(value, context):
    assert found(np.full(5000, value), context=context).empty


@either_clock
def test_a_first_move_is_a_pulse_and_alerts_if_it_is_large(context):
    pulses = alerts([5.0] * 99 + [500], context=context)
    assert pulses[["row", "kind", "direction"]].values.tolist() == [[99, "pulse", "up"]]
    assert alerts([1e6] * 99 + [1e6 + 1], context=context).empty


@either_clock
@pytest.mark.parametrize("stuck_at", [None, 0.0])
def test_a_frozen_value_alerts_once_and_is_then_quiet(stuck_at, context):
    value = noise(1000)
    value[600:] = value[599] if stuck_at is None else stuck_at
    table = found(value, context=context).query("row >= 600")
    assert table["alert"].sum() == 1
    assert table["row"].max() < 615
    assert table["kind"].tolist().count("gap") == (stuck_at != 0)  # zeros are an outage
    assert stuck_at == 0 or len(table) == 1


@either_clock
@pytest.mark.parametrize("share", [0.03, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_routine_small_counts_do_not_alert_but_a_large_one_does(share, seed, context):
    chances = [1 - share, share * 0.7, share * 0.3]
    value = np.random.default_rng(seed).choice([0.0, 1, 2], 1000, p=chances)
    value[800] = 200
    assert alerts(value, context=context)["row"].tolist() == [800]


@either_clock
def test_the_last_row(context):
    assert 300 not in found([*noise(300), np.nan], context=context)["row"].tolist()
    assert alerts([*noise(300), 140], context=context)["row"].tolist() == [300]


@either_clock
def test_a_huge_value_does_not_blind_the_series(context):
    value = noise(900, 1, 0.01)
    value[[300, 600]] = 1e9, 1.3
    assert alerts(value, context=context)["row"].tolist() == [300, 600]


@either_clock
@pytest.mark.parametrize("points", [0, 1, 14])
def test_short_series_are_not_judged(points, context):
    settings, batch = DetectionSettings(), series(noise(points), context=context)
    assert points < minimum_length(settings)
    assert found(batch.value, context=context).empty
    assert np.isnan(trace(batch, settings, context).high).all()
    assert all(not explain(batch, when, settings, context).alert for when in batch.time)


@pytest.mark.parametrize("stamps", ["monthly", "irregular"])
def test_the_spacing_of_stamps_is_no_anomaly(stamps):
    value = noise(240)
    value[200] = 140
    months = pd.date_range("2000-01-01", periods=240, freq="MS").as_unit("ns").asi8
    days = np.cumsum(np.random.default_rng(1).integers(1, 6, 240)) * DAY
    assert alerts(value, months if stamps == "monthly" else days)["row"].tolist() == [200]


@pytest.mark.parametrize("start", ["2017-02-26", "2017-10-01"])
@pytest.mark.parametrize("step", [HOUR, 5 * MINUTE])
def test_a_daily_rhythm_follows_the_local_clock_across_a_change(start, step):
    schedule = Schedule(timezone="Europe/Berlin")
    context = Context(schedule.clock(Stamps.INSTANTS), schedule)
    when = context.clock.parse(start) + np.arange(42 * DAY // step) * step
    hour = context.clock.index(when).hour
    value = noise(len(when)) + 200 * ((hour >= 9) & (hour < 17))
    assert alerts(value, when, context).query("time > @when[0] + 5 * @DAY").empty
    assert len(trace(series(value, when), DetectionSettings(), context).time) == len(when)


def test_closed_hours_enter_no_baseline():
    context = Context(INTRADAY.clock, Schedule(trading_hours=(time(9), time(17))))
    when = every(10 * MINUTE, 3000)
    is_open = (when % DAY >= 9 * HOUR) & (when % DAY < 17 * HOUR)
    value = np.where(is_open, noise(3000), 0)
    value[np.flatnonzero(is_open)[700]] = 60
    table = found(value, when, context).drop(columns="row")
    assert table.equals(found(value[is_open], when[is_open], context).drop(columns="row"))
    assert table.query("alert")["value"].tolist() == [60]
