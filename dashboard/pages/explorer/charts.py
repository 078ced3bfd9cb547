"""The charts, and the tools above them."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, html, no_update

from dashboard.address import View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import button, segmented
from dashboard.components.formatting import counted
from dashboard.components.graph import graph
from dashboard.components.messages import empty_state
from dashboard.context import current_workspace
from dashboard.pages.explorer.params import (
    DRAG,
    HIDE_CLOSED,
    OPEN,
    POINT,
    SCALE,
    ZOOM,
    Shown,
    chosen_point,
    shown_series,
)
from engine.core.results.views import SeriesView
from engine.core.vocabulary import SeriesKey
from engine.plots.series import series_spec

_POINTS_IN_ALL, _MOST_POINTS = 4_800, 2_000

callbacks = Callbacks()


def layout(view: View) -> html.Section:
    reset = button(
        "Zoom out", symbol="zoom-out", look="icon", key="z", **changes_address(zoom=None)
    )
    tools = [
        html.Span(reset, id="explorer-zoomed", hidden=True),
        dbc.Switch(label="Hide closed hours", **HIDE_CLOSED.bind(view)),
        segmented("Scale", {"linear": "Linear", "log": "Log"}, **SCALE.bind(view)),
        segmented("Dragging", {"zoom": "Zoom", "select": "Select"}, **DRAG.bind(view)),
    ]
    config = {"displayModeBar": False, "doubleClick": "autosize"}
    return card(
        html.Div("Series", id="explorer-title", className="clip"),
        html.Div(id="explorer-empty"),
        html.Div(graph(id="explorer-graph", height="100%", config=config), id="explorer-charts"),
        tools=tools,
        flush=True,
        className="scrolls",
    )


@callbacks.on(
    Output("explorer-graph", "figure"),
    Output("explorer-charts", "style"),
    Output("explorer-title", "children"),
    Output("explorer-zoomed", "hidden"),
    Output("explorer-empty", "children"),
    address(OPEN, POINT, ZOOM, SCALE, DRAG, HIDE_CLOSED),
)
def draw_charts(view: View) -> Any:
    browser, shown = current_workspace().browser, shown_series(view)
    if not shown.keys:
        why = empty_state("No series to show", browser.why_empty(view.selection), symbol="graph-up")
        return no_update, {"display": "none"}, "Series", True, why
    if shown.is_guess:  # written into the URL, so that new results do not swap the frame
        change_address(open=shown.keys[0][:2], replace=True)
        return no_update
    points = min(_POINTS_IN_ALL // len(shown.keys), _MOST_POINTS)
    zoom, views = ZOOM.read(view)[:2], []
    if len(zoom) == 2:
        zoomed = view.selection.but(time_from=zoom[0], time_to=zoom[1])
        views = [browser.view(key, zoomed, points=points, margin=True) for key in shown.keys]
    if not any(each.points for each in views):
        zoom, views = (), [browser.view(key, view.selection, points=points) for key in shown.keys]
    figure = series_spec(
        views,
        scale="log" if SCALE.read(view) == "log" else "linear",
        hide_closed=HIDE_CLOSED.read(view),
        zoom=zoom,
        chosen=_chosen(view, views),
        selectable=DRAG.read(view) == "select",
    )
    style = {"minHeight": figure["layout"].pop("height"), "maxHeight": 440 * len(views) + 80}
    return figure, style, _title(shown), not zoom, None


def _chosen(view: View, views: list[SeriesView]) -> tuple[SeriesKey, int] | None:
    if not (point := chosen_point(view)):
        return None
    key, time = point
    return next(((key, each.clock.parse(time)) for each in views if each.key == key), None)


def _title(shown: Shown) -> list[Any]:
    frames = list(dict.fromkeys(key.frame for key in shown.keys))
    name = frames[0] if len(frames) == 1 else counted(len(frames), "frame")
    if shown.total == len(shown.keys):
        return [name]
    some = f" · {len(shown.keys)} of {shown.total:,} series; filter for the others"
    return [name, html.Span(some, className="muted", title=some[3:])]


callbacks.in_browser(
    "explorer.choosePoint",
    Input("explorer-graph", "clickData"),
    State("explorer-graph", "figure"),
    prevent_initial_call=True,
)
callbacks.in_browser(
    "explorer.zoom", Input("explorer-graph", "relayoutData"), prevent_initial_call=True
)
callbacks.in_browser("explorer.revealPoint", Input("explorer-graph", "figure"))
