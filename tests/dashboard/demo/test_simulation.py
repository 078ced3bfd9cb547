"""The daily stories are really in the simulated data, measured without the detectors."""

import pandas as pd
import pytest

from dashboard.demo import daily_stories
from dashboard.demo.simulation import TOTAL, simulate


@pytest.fixture(scope="module")
def simulation():
    return simulate()


def wide(simulation, observable, series):
    rows = simulation.observables[observable].rows
    rows = rows.assign(frame=rows["Gateway"] + "." + rows["Member"])
    return rows.pivot(index="Time", columns="frame", values=series)


def test_a_seed_decides_everything(simulation):
    again, other = simulate(), simulate(seed=1)
    for name, observable in simulation.observables.items():
        pd.testing.assert_frame_equal(again.observables[name].rows, observable.rows)
        assert not other.observables[name].rows.equals(observable.rows)


def test_the_days_and_the_minutes_have_the_same_members_on_the_same_gateways(simulation):
    minutes = simulation.observables["OrderFlow"].rows.drop_duplicates(["Gateway", "Member"])
    frames = set(minutes["Gateway"] + "." + minutes["Member"])
    assert frames | {TOTAL} == set(wide(simulation, "Orders", "Count"))


def test_the_total_is_the_sum_of_the_members(simulation):
    orders = wide(simulation, "Orders", "Count")
    members = orders.drop(columns=TOTAL)
    assert members.shape[1] == 26
    assert orders[TOTAL].tolist() == members.sum(axis="columns").tolist()


def test_the_exchange_keeps_its_calendar(simulation):
    trades = wide(simulation, "Trades", "Count")[TOTAL]
    assert trades.index.day_of_week.max() == 4
    assert "2017-04-14" not in trades.index  # Good Friday
    assert (trades[["2016-09-16", "2016-12-16", "2017-03-17"]] > 1.5 * trades.median()).all()


def test_every_planted_pulse_stands_out_from_the_month_before(simulation):
    pulses = simulation.truth[simulation.truth["kind"] == "pulse"]
    assert len(pulses) > 50
    for (observable, series), rows in pulses.groupby(["observable", "series"]):
        values = wide(simulation, observable, series)
        ratios = values / values.rolling(20).median().shift()
        for row in rows.itertuples():
            ratio = ratios.loc[row.since, row.frame]
            assert row.direction == "up" and ratio > 1.5, row


def test_the_follower_bursts_a_trading_day_after_the_leader(simulation):
    days = wide(simulation, "Orders", "Count").index
    bursts = simulation.truth[simulation.truth["story"] == "follower"].groupby("frame")["since"]
    leads, follows = (
        days.get_indexer(pd.to_datetime(bursts.get_group(member)))
        for member in (daily_stories.LEADER, daily_stories.FOLLOWER)
    )
    assert (follows - leads).tolist() == [1] * 14


def test_the_creep_the_step_and_the_silence(simulation):
    latency = wide(simulation, "OrderLatency", "Median")
    ratio = wide(simulation, "Orders", "OrderToTrade")["GW2.MEMBERM"]
    creeping = latency["GW1.MEMBERC"]
    assert creeping.iloc[-1] / creeping[:"2017-06-09"].mean() == pytest.approx(1.7, rel=0.06)
    assert ratio["2017-07-10":].mean() / ratio[:"2017-07-07"].mean() == pytest.approx(2.4, rel=0.06)
    assert latency.index[latency["GW4.MEMBERAJ"].isna()].day.tolist() == [24, 25, 26, 27]
