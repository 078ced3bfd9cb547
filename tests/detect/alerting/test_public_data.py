"""Known days in the volumes of the DAX shares."""

import pytest

from engine import scan


def anomalies(public_data, calendar):
    table = scan(public_data("dax-daily"), values=["Volume"], calendar=calendar)
    return table.assign(day=table["time"].dt.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("calendar", ["XETR", None])
def test_known_days_are_upward_pulses(public_data, calendar):
    pulses = anomalies(public_data, calendar).query("kind == 'pulse' and direction == 'up'")
    frames = pulses.groupby("day")["frame"].agg(" ".join)
    assert "VOW3" in frames["2015-09-21"]
    assert "DB1" in frames["2016-02-23"]
    assert pulses["day"].value_counts()[["2015-08-24", "2016-06-24"]].between(23, 30).all()


def test_expiry_days_seldom_alert_and_news_does(public_data):
    alerts = anomalies(public_data, "XETR").query("alert")
    date = alerts["time"].dt
    on_expiry = (date.month % 3 == 0) & (date.day_of_week == 4) & date.day.between(15, 21)
    assert on_expiry.mean() <= 0.08
    assert alerts.query("day == '2015-09-21'")["frame"].str.startswith("VOW3").any()
    assert (alerts["day"] == "2016-06-24").any()
