"""An incident's series as small charts on one time axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.results.views import SeriesView
from engine.core.time.clock import Clock
from engine.plots.series_chart import SeriesChart
from engine.plots.theme import SEVERITY_LEVELS, TEMPLATE, escaped, translucent
from engine.plots.time_axis import ONE_LINE_TICKS, axis_times, closed_hours, round_ticks

_CAPTION, _TICKS = 24, 22  # heights in pixels
_MOST_TICKS = 5
_LOWEST, _SHARED = 46, 200  # a few charts share the room of one


def small_charts_height(charts: int) -> int:
    return charts * (_chart_height(charts) + _CAPTION) + _TICKS


def small_charts(views: Sequence[SeriesView], since: int, last: int) -> dict[str, Any]:
    """A figure as plain data, with the incident's span shaded, which is on the first view's clock.

    As in the Explorer, `meta` and `customdata` name each point.
    """
    inner = small_charts_height(len(views)) - _TICKS - _CAPTION
    height = _chart_height(len(views))
    traces: list[dict[str, Any]] = []
    span = incident_span(since, last, views[0].clock)
    layout: dict[str, Any] = {"shapes": [], "annotations": []}
    for number, view in enumerate(views):
        chart = SeriesChart(view, str(number + 1) if number else "", False)
        on_one_axis = {"xaxis": "x", "showlegend": False}
        traces += [trace | on_one_axis for trace in chart.traces(False)]
        layout["shapes"].append(span | {"yref": f"y{chart.axis} domain"})
        layout["shapes"] += [shape | {"xref": "x"} for shape in chart.shapes()]
        layout["shapes"] += [line | {"xref": "x domain"} for line in chart.limit_lines()]
        layout["annotations"].append(_caption(view, chart.axis))
        layout["annotations"] += [label | {"xref": "x domain"} for label in chart.limit_labels()]
        top = 1 - number * (height + _CAPTION) / inner
        place = {"anchor": "x", "domain": [max(top - height / inner, 0), top]}
        ticks = {"nticks": 3, "tickfont": {"size": 10}, "automargin": False}
        layout[f"yaxis{chart.axis}"] = chart.value_axis() | place | ticks | _value_range(chart)
    time_axis = shared_time_axis([(view.shown_times, view.clock) for view in views])
    layout |= {
        "template": TEMPLATE,
        "margin": {"l": 56, "r": 14, "t": _CAPTION, "b": _TICKS, "autoexpand": False},
        "xaxis": time_axis | {"anchor": f"y{chart.axis}"},
        "hovermode": "closest",
        "hoverdistance": 30,
        "dragmode": False,
    }
    return {"data": traces, "layout": layout}


def _chart_height(charts: int) -> int:
    return max(_SHARED // charts, _LOWEST)


def _value_range(chart: SeriesChart) -> dict[str, Any]:
    """The range of the values and limits: in so low a chart, a wide band would flatten them."""
    values = np.append(chart.view.value, list(chart.near_limits))
    low, high = values.min(), values.max()
    margin = 0.15 * (high - low)
    return {"range": [low - margin, high + margin]} if margin else {}


def incident_span(since: int, last: int, clock: Clock) -> dict[str, Any]:
    """A wash over an incident's rows. That of a single row is a stripe."""
    colour = translucent(SEVERITY_LEVELS[2].colour, 0.16)
    first, final = axis_times(np.array([since, last]), clock).tolist()
    place = {"xref": "x", "x0": first, "x1": final, "yref": "y domain", "y0": 0, "y1": 1}
    if since == last:
        return place | {"type": "line", "layer": "below", "line": {"color": colour, "width": 10}}
    return place | {"type": "rect", "layer": "below", "fillcolor": colour, "line": {"width": 0}}


def shared_time_axis(lines: Sequence[tuple[Ints, Clock]]) -> dict[str, Any]:
    """A fixed axis that holds all these times, without the hours in which none falls."""
    ends = [end for time, clock in lines for end in axis_times(time[[0, -1]], clock)]
    local = np.concatenate([clock.local(time) for time, clock in lines])
    ticks = {} if lines[0][1].daily else round_ticks(local, _MOST_TICKS)
    return (ticks or {"tickformatstops": ONE_LINE_TICKS, "nticks": _MOST_TICKS}) | {
        "type": "date",
        "range": [min(ends), max(ends)] if min(ends) < max(ends) else None,
        "rangebreaks": closed_hours(local),
        "fixedrange": True,
        "showgrid": False,
        "automargin": False,
        "tickfont": {"size": 10},
        "tickangle": 0,
        "showspikes": True,
        "spikemode": "across",
        "spikethickness": -2,
        "spikedash": "dot",
    }


def _caption(view: SeriesView, axis: str) -> dict[str, Any]:
    observable, frame, series = map(escaped, view.key)
    unit = f" ({escaped(view.unit)})" if view.unit else ""
    zone = "" if view.clock.daily else f" · {escaped(view.clock.description)}"
    return {
        "text": f"<b>{frame}</b>   {observable} › {series}{unit}{zone}",
        "xref": "paper",
        "yref": f"y{axis} domain",
        "x": 0,
        "y": 1,
        "xanchor": "left",
        "yanchor": "bottom",
        "showarrow": False,
    }
