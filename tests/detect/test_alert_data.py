"""Known days in the volumes of the DAX shares."""

import pytest

from engine import scan


@pytest.fixture(scope="module", params=["XETR", None])
def anomalies(request, public_data):
    table = scan(public_data("dax-daily"), values=["Volume"], calendar=request.param)
    return table.assign(day=table["time"].dt.strftime("%Y-%m-%d"))


def test_known_days_are_upward_pulses(anomalies):
    pulses = anomalies.query("kind == 'pulse' and direction == 'up'")
    frames = pulses.groupby("day")["frame"].agg(" ".join)
    assert "VOW3" in frames["2015-09-21"]
    assert "DB1" in frames["2016-02-23"]
    assert pulses["day"].value_counts()[["2015-08-24", "2016-06-24"]].between(23, 30).all()


def test_expiry_days_seldom_alert_and_news_does(anomalies):
    alerts = anomalies.query("alert")
    date = alerts["time"].dt
    on_expiry = (date.month % 3 == 0) & (date.day_of_week == 4) & date.day.between(15, 21)
    assert on_expiry.mean() <= 0.08
    assert alerts.query("day == '2015-09-21'")["frame"].str.startswith("VOW3").any()
    assert (alerts["day"] == "2016-06-24").any()
