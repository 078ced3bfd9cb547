"""Series one above the other on a linked time axis, with what was expected and what was found."""

from collections.abc import Sequence
from typing import Any, Literal

import plotly.graph_objects as go

from engine.core.results.views import SeriesView
from engine.core.vocabulary import SeriesKey
from engine.plots.series_chart import SeriesChart
from engine.plots.stacking import axis_suffix, stacked_layout, time_axis, unit_title


def series_figure(views: Sequence[SeriesView], **options: Any) -> go.Figure:
    """A chart of some series. The options are those of `series_spec`."""
    return go.Figure(series_spec(views, **options))


def series_spec(
    views: Sequence[SeriesView],
    *,
    scale: Literal["linear", "log"] = "linear",
    hide_closed: bool = False,
    zoom: Sequence[str] | None = None,
    chosen: tuple[SeriesKey, int] | None = None,
    selectable: bool = False,
) -> dict[str, Any]:
    """The figure as plain data, which spares a page Plotly's slow check of every value.

    `zoom` is the two ends of the time axis, and `chosen` a point to single out.
    A trace of points has its series' key in `meta` and each point's exact time in `customdata`.
    """
    charts = [SeriesChart(view, axis_suffix(n), scale == "log") for n, view in enumerate(views)]
    layout = stacked_layout(
        [(view.key.observable, view.key.series, view.clock) for view in views],
        time_axis([(view.shown_times, view.clock) for view in views], hide_closed, zoom),
        [chart.value_axis() | unit_title(chart.view.unit) for chart in charts],
        selectable,
    )
    traces: list[dict[str, Any]] = []
    for chart in charts:
        traces += chart.traces(selectable)
        layout["shapes"] += chart.shapes() + chart.limit_lines()
        layout["annotations"] += chart.annotations()
        if chosen and chosen[0].observable == chart.view.key.observable:
            layout["shapes"] += chart.pointer(chosen[1], ringed=chosen[0] == chart.view.key)
    return {"data": _listed_once(traces), "layout": layout}


def _listed_once(traces: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The traces, with each group once in the legend, however many charts draw it."""
    listed = {None}
    for trace in traces:
        if trace.setdefault("showlegend", trace.get("legendgroup") not in listed):
            listed.add(trace["legendgroup"])
    return traces
