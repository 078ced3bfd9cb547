"""An incident's charts and cost agree with what was planted, and with its own sentence."""

import numpy as np
import pandas as pd
import pytest

from dashboard.demo.stories import STORIES
from engine.core.time.clock import DAY, MINUTE
from engine.plots.comparison import comparison_chart, is_relative

DAYS = pd.date_range("2020-01-01", periods=120)


def during(comparison, course):
    return course.value[
        (comparison.time >= comparison.since) & (comparison.time <= comparison.last)
    ]


def worst_of(ws, rows, **reading):
    ws.initializer.add("Feed", rows, time="Date", **reading)
    ws.detector.run()
    return ws.incidents.page().incidents[0]


def hosts(values):
    keys = [["A", "B", "C"], list("uvwxyz"), DAYS]
    rows = pd.MultiIndex.from_product(keys, names=["Site", "Host", "Date"]).to_frame(index=False)
    rows["N"] = values(np.random.default_rng(0), len(rows))
    return rows, (rows["Site"] == "A") & rows["Date"].isin(DAYS[100:104])


@pytest.mark.parametrize("story", [s for s in STORIES if s.scope], ids=lambda story: story.name)
def test_a_story_is_charted_against_the_rest(demo, story):
    scope = ", ".join(f"{name}={value}" for name, value in story.scope.items())
    incident = next(one for one in demo.incidents.page().incidents if one.scope == scope)
    chart = demo.incidents.comparisons(incident.id)[0]
    inside, rest = (during(chart, c).mean() / c.before for c in (chart.inside, chart.rest))
    factor = story.factors[chart.observable, chart.series]
    assert inside / rest == pytest.approx(factor, rel=0.3)
    assert during(chart, chart.inside).mean() == pytest.approx(incident.moves[0].value, rel=0.1)
    assert f"({demo.incidents.cost(incident).length // MINUTE} min" in incident.summary

    views = demo.incidents.views(incident.id)
    assert (views[0].key.observable, views[0].key.series) == (chart.observable, chart.series)
    assert set(story.scope.values()) <= set(views[0].key.frame.split("."))
    assert views[0].time[0] < chart.since < chart.last <= views[0].time[-1]


def test_every_incident_of_the_demo_can_be_drawn(demo):
    for incident in demo.incidents.page(minor=True, limit=200).incidents:
        chart = demo.incidents.comparisons(incident.id)[0]
        assert chart.time[0] < chart.since <= chart.last <= chart.time[-1], incident.summary
        assert np.isfinite(chart.inside.before), incident.summary
        assert len(comparison_chart(chart)["data"]) == 1 + (chart.rest is not None)
        assert 0 < demo.incidents.cost(incident).share <= 1, incident.summary


def test_absent_rows_of_a_count_are_zero_and_lost(ws):
    rows, bad = hosts(lambda rng, size: rng.poisson(500, size))
    incident = worst_of(ws, rows[~bad], key=["Site", "Host"])
    (chart,) = ws.incidents.comparisons(incident.id)
    assert (chart.scope, chart.inside.frames, chart.rest.frames) == ("Site A", 6, 12)
    assert not during(chart, chart.inside).any()
    others = rows[rows["Site"] != "A"].groupby("Date")["N"].sum()
    assert chart.rest.value.tolist() == others[pd.to_datetime(chart.time)].tolist()
    cost = ws.incidents.cost(incident)
    assert cost.length == 4 * DAY
    assert cost.excess == {("Feed", "N"): pytest.approx(-4 * 6 * 500, rel=0.05)}


def test_a_counter_is_charted_as_what_it_gains(ws):
    rows, bad = hosts(lambda rng, size: rng.poisson(500, size))
    rows["N"] = (rows["N"] * np.where(bad, 3, 1)).groupby([rows["Site"], rows["Host"]]).cumsum()
    (chart,) = ws.incidents.comparisons(worst_of(ws, rows, key=["Site", "Host"]).id)
    assert during(chart, chart.inside).max() / chart.inside.before == pytest.approx(3, rel=0.1)


def test_values_of_either_sign_are_no_percentages(ws):
    rows, bad = hosts(lambda rng, size: rng.normal(0, 1, size))
    rows.loc[bad, "N"] += 12
    (chart,) = ws.incidents.comparisons(worst_of(ws, rows, key=["Site", "Host"]).id)
    assert not is_relative(chart)
    assert comparison_chart(chart)["data"][-1]["y"].max() == pytest.approx(12, abs=1.5)


def test_a_silence_with_no_key_breaks_the_line(ws):
    rows = pd.DataFrame({"Date": DAYS, "N": np.random.default_rng(0).lognormal(5, 0.05, 120)})
    (chart,) = ws.incidents.comparisons(worst_of(ws, rows.drop(range(90, 100))).id)
    assert chart.rest is None
    assert pd.to_datetime([chart.since, chart.last]).tolist() == [DAYS[90], DAYS[99]]
    assert np.isnan(during(chart, chart.inside)).tolist() == [True, True]
