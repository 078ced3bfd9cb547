import numpy as np
import pandas as pd
import pytest

from engine import Selection
from engine.core.vocabulary import SeriesKey
from engine.plots.thinning import extremes
from tests.support.desks import ORDERS

KEY = SeriesKey("Orders", "GW1.MEMBERA", "Count")


def test_pages_add_up_to_the_sorted_table(orders):
    table = orders.analyzer.get_anomaly_records()
    pages = [
        orders.browser.anomalies(sort="value", descending=True, offset=offset, limit=7)
        for offset in range(0, len(table), 7)
    ]
    assert {page.total for page in pages} == {len(table)}
    values = pd.concat(page.rows for page in pages)["value"]
    assert values.tolist() == sorted(table["value"], reverse=True)


def test_counts_agree_with_the_table(orders):
    table, browser = orders.analyzer.get_anomaly_records(), orders.browser
    by_frame = browser.frames(search="gw2").rows.set_index("frame")["anomalies"].to_dict()
    assert by_frame == table[table["frame"].str.startswith("GW2")].groupby("frame").size().to_dict()
    assert browser.times().total == table["time"].nunique()
    weekly = browser.counts_over_time(periods=40).groupby("time")["anomalies"].sum()
    mondays = table["time"] - pd.to_timedelta(table["time"].dt.day_of_week, unit="D")
    assert weekly.to_dict() == mondays.value_counts().to_dict()


def test_thinning_keeps_the_extremes():
    values = np.random.default_rng(0).normal(size=100_003)
    values[[17, 50_000, 100_001]] = 9, -9, 8
    rows = extremes(values, 500)
    assert len(rows) <= 504 and {0, 17, 50_000, 100_001, 100_002} <= set(rows)


def test_a_thinned_view_keeps_every_marked_point(orders):
    view = orders.browser.view(KEY, points=4)
    assert view.points == 150 and len(view.time) < 30
    assert set(view.anomalies["time"]) <= set(view.time)


def test_a_chart_shows_new_settings_before_they_are_stored(orders):
    before = len(orders.browser.view(KEY).anomalies)
    orders.configure({"detection": {"pulse": {"assembler": "logic_or"}}})
    fresh = orders.browser.view(KEY).anomalies
    assert len(fresh) > before
    orders.detector.run()
    pd.testing.assert_frame_equal(orders.browser.view(KEY).anomalies, fresh)


def test_any_point_is_explained(orders):
    spike, plain = (orders.browser.explain(KEY, day) for day in ("2017-07-20", "2017-07-10"))
    assert spike.explanation.alert and not plain.explanation.alert
    assert spike.explanation.expected == pytest.approx(5200, rel=0.1)
    assert len(spike.around) == 9


@pytest.mark.parametrize(
    ("selection", "reason"),
    [
        (Selection(frame="nobody"), "No series fits"),
        (Selection(time_from="2030-01-01"), "no rows in the chosen times"),
        (Selection(kinds=["relation"]), "hide"),
        (Selection(time_to="2017-01-04"), "Nothing unusual"),
    ],
)
def test_an_empty_result_says_why(orders, selection, reason):
    assert orders.browser.count(selection) == 0
    assert reason in orders.browser.why_empty(selection)


def test_an_undetected_workspace_says_so(ws):
    ws.initializer.add("Orders", ORDERS)
    assert "has not run" in ws.browser.why_empty()
