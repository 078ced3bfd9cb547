"""The row of ways to compare, and the charts that they give."""

from collections.abc import Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from dashboard.address import Param, View
from dashboard.callbacks import Callbacks
from dashboard.components import why
from dashboard.components.controls import hidden_label, segmented
from dashboard.components.series_picker import SeriesPicker
from dashboard.context import current_workspace
from dashboard.pages.explorer.params import (
    ADDED,
    COMPARE,
    DAY,
    DRAG,
    HIDE_CLOSED,
    INDEXED,
    MOST_CHARTS,
    SCALE,
    Shown,
    chosen_point,
    points_for_each,
)
from engine.core.errors import InputError
from engine.core.results.lines import Line
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.plots.lines import Chart, against_days, against_rest, lines_spec, overlaid

PARAMS: tuple[Param[Any], ...] = (COMPARE, INDEXED, DAY, *ADDED.params)
_WAYS = {"none": "Apart", "overlay": "Overlaid", "days": "Day on day", "rest": "Against the rest"}
_PICKER = SeriesPicker(
    "explorer-added", ADDED, "Add series", "Add any series", multi=True, is_filtered=False
)

callbacks = Callbacks()
_PICKER.declare(callbacks)


def layout(view: View) -> html.Div:
    """The style sheet shows each control beside the ways to which it applies."""
    day = dbc.Input(type="date", debounce=True, **DAY.bind(view))
    controls = [
        segmented("Compare", _WAYS, **COMPARE.bind(view)),
        html.Div(dbc.Switch(label="Indexed", **INDEXED.bind(view)), className="indexed"),
        html.Div(_PICKER.layout(), className="added"),
        hidden_label("Day", day, className="day"),
    ]
    return html.Div(controls, className="toolbar comparing")


def figure(view: View, shown: Shown, zoom: Sequence[str]) -> tuple[dict[str, Any], Sequence[str]]:
    """The figure, and the zoom unless it holds no point."""
    if COMPARE.read(view) == "days":
        charts = _days(view, shown, zoom)
        line = charts[0].line
        if zoom and zoom[0][:10] not in {time[:10] for time in line.clock.format(line.time)}:
            zoom = ()
    else:
        zoomed = view.selection.but(time_from=zoom[0], time_to=zoom[1]) if zoom else None
        charts = _over_time(view, shown, zoomed) if zoomed else []
        if not any(len(chart.line.time) for chart in charts):
            zoom, charts = (), _over_time(view, shown, view.selection)
    drawn = lines_spec(
        charts,
        log=SCALE.read(view) == "log",
        hide_closed=HIDE_CLOSED.read(view),
        zoom=zoom,
        selectable=DRAG.read(view) == "select",
    )
    return drawn, zoom


def _over_time(view: View, shown: Shown, selection: Selection) -> list[Chart]:
    way, selectable = COMPARE.read(view), DRAG.read(view) == "select"
    indexed = INDEXED.read(view) and way != "none"
    added = [key for key in ADDED.read(view) if key not in shown.keys] if way == "overlay" else []
    if len(added) > MOST_CHARTS:
        raise InputError(f"At most {MOST_CHARTS} series can be added to a chart. Take some away.")
    points = points_for_each((len(shown.keys) + len(added)) * (2 if way == "rest" else 1))

    def lines(key: SeriesKey, is_whole: bool) -> list[Line]:
        own = selection if is_whole else _of_frame(key, selection)
        browser = current_workspace().browser
        return browser.lines(key.observable, key.series, own, rest=way == "rest", points=points)

    found = [lines(key, shown.is_whole) for key in shown.keys] + [lines(k, False) for k in added]
    if way == "overlay":
        return [overlaid([line for (line,) in found], indexed, selectable)]
    return [against_rest(some, indexed, selectable) for some in found]


def _days(view: View, shown: Shown, zoom: Sequence[str]) -> list[Chart]:
    """Of the chosen day; else that of the point or the question, or the last one in view."""
    marked = chosen_point(view) or why.span(view) or zoom
    day = DAY.read(view) or (marked[1][:10] if marked else view.selection.time_to)
    selection = view.selection.but(time_from=None, time_to=day)
    own = [selection if shown.is_whole else _of_frame(key, selection) for key in shown.keys]
    return [
        against_days(current_workspace().browser.day_on_day(key.observable, key.series, frames))
        for key, frames in zip(shown.keys, own, strict=True)
    ]


def _of_frame(key: SeriesKey, selection: Selection) -> Selection:
    return Selection(
        frame=[key.frame],
        time_from=selection.time_from,
        time_to=selection.time_to,
        trading_hours_only=selection.trading_hours_only,
    )
