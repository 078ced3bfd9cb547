"""Series one above the other on a linked time axis, with what was expected and what was found."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go

from engine.core.results.views import SeriesView
from engine.core.time.clock import DAY
from engine.core.vocabulary import SeriesKey
from engine.plots.series_chart import SeriesChart
from engine.plots.theme import INK, TEMPLATE, escaped
from engine.plots.time_axis import TICK_FORMATS, axis_times, closed_hours

_CHART_HEIGHT = 158
_GAP = 64  # pixels between charts, for one's ticks and the next one's title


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
    height = 80 + _CHART_HEIGHT * max(len(views), 1.5)
    time_axis = _time_axis(views, hide_closed, zoom)
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"shapes": [], "annotations": []}
    for number, (view, domain) in enumerate(zip(views, _domains(len(views), height), strict=True)):
        chart = SeriesChart(view, str(number + 1) if number else "", scale == "log")
        traces += chart.traces(selectable)
        layout["shapes"] += chart.shapes() + chart.limit_lines()
        layout["annotations"] += chart.annotations()
        if chosen and chosen[0].observable == view.key.observable:
            layout["shapes"] += chart.pointer(chosen[1], ringed=chosen[0] == view.key)
        link = {"anchor": f"y{chart.axis}", **({"matches": "x"} if number else {})}
        layout[f"xaxis{chart.axis}"] = time_axis | link
        layout[f"yaxis{chart.axis}"] = chart.value_axis() | {"domain": domain} | _unit_title(view)
    layout |= {
        "template": TEMPLATE,
        "height": height,
        "margin": {"l": 52, "r": 18, "t": 52, "b": 28},
        "legend": {"y": 1, "yref": "container", "yanchor": "top", "x": 0, "traceorder": "normal"},
        "hovermode": "closest",
        "hoverdistance": 40,
        "dragmode": "select" if selectable else "zoom",
        "selectdirection": "d",
    }
    return {"data": _listed_once(traces), "layout": layout}


def _domains(count: int, height: float) -> list[list[float]]:
    gap = min(_GAP / height, 0.5 / max(count, 1))
    step = (1 + gap) / max(count, 1)
    return [[max(1 - (i + 1) * step + gap, 0), 1 - i * step] for i in range(count)]


def _unit_title(view: SeriesView) -> dict[str, Any]:
    title = {"text": escaped(view.unit), "standoff": 6, "font": {"size": 11}}
    return {"title": title} if view.unit else {}


def _time_axis(
    views: Sequence[SeriesView], hide_closed: bool, zoom: Sequence[str] | None
) -> dict[str, Any]:
    axis: dict[str, Any] = {"type": "date", "showline": True, "linecolor": INK, "linewidth": 0.5}
    axis |= {"tickformatstops": TICK_FORMATS, "tickangle": 0, "ticklabelstandoff": 3}
    times = [(view.shown_times, view.clock) for view in views]
    ends = [end for time, clock in times if len(time) for end in axis_times(time[[0, -1]], clock)]
    if zoom or len(set(ends)) > 1:
        axis["range"] = list(zoom or (min(ends), max(ends)))
    if hide_closed and ends:
        local = np.concatenate([clock.local(time) for time, clock in times])
        axis["rangebreaks"] = closed_hours(local)
        if axis["rangebreaks"] and 4 <= len(np.unique(local // DAY)) <= 12:
            axis["dtick"] = DAY // 10**6  # among breaks, Plotly's own ticks skip days at random
    return axis


def _listed_once(traces: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The traces, with each group once in the legend, however many charts draw it."""
    listed = {None}
    for trace in traces:
        if trace.setdefault("showlegend", trace.get("legendgroup") not in listed):
            listed.add(trace["legendgroup"])
    return traces
