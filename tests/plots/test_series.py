"""The series chart and the timeline, on views made by hand."""

import numpy as np
import pandas as pd
import pytest

from engine.core.results.views import PointLabel, SeriesView, Span
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.vocabulary import Label, SeriesKey
from engine.plots.series import series_figure
from engine.plots.theme import escaped, severity_level
from engine.plots.time_axis import closed_hours
from engine.plots.timeline import timeline_figure

KEY = SeriesKey("Orders", "<b>A</b>", "Count")
BERLIN = Clock(Stamps.INSTANTS, "Europe/Berlin", digits=9)
NOON = pd.Timestamp("2017-07-20 10:00:00.000000001", tz="UTC").value


def view_of(value):
    value = np.array(value, dtype=float)
    time = NOON + DAY * np.arange(len(value))
    anomalies = pd.DataFrame(
        [
            (time[1], "pulse", "up", value[1], 80.0, True, time[1], time[1]),
            (time[3], "trend", "down", np.nan, 20.0, False, time[2], time[3]),
        ],
        columns=["time", "kind", "direction", "value", "severity", "alert", "since", "until"],
    )
    return SeriesView(
        key=KEY,
        clock=BERLIN,
        rows=np.arange(len(value)),
        time=time,
        value=value,
        expected=np.full(len(value), 5.0),
        low=np.full(len(value), -1_000.0),
        high=np.full(len(value), 1_000.0),
        anomalies=anomalies,
        labels=(PointLabel(int(time[0]), value[0], Label.NORMAL, "<i>", "ann", 0),),
        events=(Span("Release", int(time[0]), int(time[1])),),
        points=len(value),
        anomalies_left_out=0,
    )


def trace(figure, name):
    return next(each for each in figure.data if each.name == name)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_charts_share_their_time_axis_and_their_legend(scale):
    views = [view_of([5, 9, 0, 4])] * 2
    figure = series_figure(views, scale=scale, hide_closed=True, chosen=(KEY, NOON))
    assert (figure.layout.xaxis2.matches, figure.layout.yaxis2.type) == ("x", scale)
    assert [each.name for each in figure.data if each.showlegend].count("Pulse") == 1


def test_points_are_drawn_on_the_local_clock_and_carry_their_exact_time():
    line = trace(series_figure([view_of([5, 9, 6, 4])]), "Value")
    assert line.x[0] == "2017-07-20T12:00:00.000000"
    assert line.customdata[0] == "2017-07-20T12:00:00.000000001+02:00"


def test_markers_show_direction_and_sit_on_the_line():
    figure = series_figure([view_of([5, 9, 6, 4])])
    pulse, trend = trace(figure, "Pulse"), trace(figure, "Trend")
    assert (*pulse.marker.symbol, *pulse.y) == ("triangle-up", 9)
    assert (*trend.marker.symbol, *trend.y) == ("triangle-down", 4)
    assert pulse.marker.size[0] > trend.marker.size[0]  # an alert is larger


def test_a_wide_band_does_not_flatten_the_line():
    low, high = series_figure([view_of([5, 9, 6, 4])]).layout.yaxis.range
    assert -2 < low < 4 < 9 < high < 17


def test_a_log_scale_says_what_it_hides():
    captions = series_figure([view_of([5, 9, 0, -4])], scale="log").layout.annotations
    assert any("2 values ≤ 0 hidden" in caption.text for caption in captions)


def test_users_text_is_escaped():
    assert escaped("<a>%{y}$&") == "&lt;a&gt;&#37;{y}&#36;&amp;"
    figure = series_figure([view_of([5, 9, 6, 4])])
    assert "&lt;b&gt;A" in figure.layout.annotations[0].text
    assert "&lt;i&gt;" in trace(figure, "Labelled normal").text[0]


def test_only_hours_without_a_point_are_hidden():
    hours = pd.date_range("2017-07-17", "2017-07-28", freq="h", unit="ns")
    office = hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour <= 17)]
    weekends, nights = closed_hours(office.asi8)
    assert weekends == {"bounds": ["sat", "mon"]}
    assert nights["bounds"] == pytest.approx([17, 9], abs=0.1)
    assert closed_hours(hours.asi8) == []


def test_the_timeline_stacks_a_bar_for_each_kind():
    times = pd.to_datetime(["2017-07-20", "2017-07-20", "2017-07-21"])
    counts = {"kind": ["gap", "pulse", "pulse"], "anomalies": [1, 7, 2], "alerts": [1, 3, 0]}
    figure = timeline_figure(pd.DataFrame({"time": times, **counts}))
    assert figure.layout.barmode == "stack"
    assert {bar.name: list(bar.y) for bar in figure.data} == {"Pulse": [7, 2], "Gap": [1]}


def test_severity_levels():
    names = [severity_level(severity).name for severity in (0, 24.9, 25, 50, 75, 100)]
    assert names == ["low", "low", "minor", "major", "critical", "critical"]
