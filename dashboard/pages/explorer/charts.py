"""The charts, and the tools above them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, html, no_update

from dashboard.address import View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components import why
from dashboard.components.cards import card
from dashboard.components.controls import button, segmented
from dashboard.components.formatting import counted
from dashboard.components.graph import graph
from dashboard.components.messages import empty_state
from dashboard.components.surroundings import surroundings
from dashboard.context import current_workspace
from dashboard.pages.explorer import asking, comparing
from dashboard.pages.explorer.params import (
    COMPARE,
    DRAG,
    HIDE_CLOSED,
    NEAR,
    OPEN,
    POINT,
    SCALE,
    WHOLE,
    ZOOM,
    Shown,
    chosen_point,
    points_for_each,
    shown_series,
)
from engine.core.errors import InputError
from engine.core.results.views import SeriesView
from engine.core.selection import scope_title
from engine.core.vocabulary import SeriesKey
from engine.plots.series import series_spec
from engine.plots.stacking import shaded_span

_DRAGS = {"zoom": "Zoom", "select": "Select", "why": "Why?"}

callbacks = Callbacks()


def layout(view: View) -> html.Section:
    reset = button(
        "Zoom out", symbol="zoom-out", look="icon", key="z", **changes_address(zoom=None)
    )
    tools = [
        html.Span(reset, id="explorer-zoomed", hidden=True),
        dbc.Switch(label="Hide closed hours", **HIDE_CLOSED.bind(view)),
        segmented("Scale", {"linear": "Linear", "log": "Log"}, **SCALE.bind(view)),
        segmented("Dragging", _DRAGS, **DRAG.bind(view)),
        asking.layout(),
    ]
    config = {"displayModeBar": False, "doubleClick": "autosize"}
    return card(
        html.Div("Series", id="explorer-title", className="clip"),
        comparing.layout(view),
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
    address(OPEN, POINT, ZOOM, SCALE, DRAG, HIDE_CLOSED, WHOLE, *comparing.PARAMS, *why.PARAMS),
)
def draw_charts(view: View) -> Any:
    browser, shown = current_workspace().browser, shown_series(view)
    if not shown.keys:
        none = empty_state(
            "No series to show", browser.why_empty(view.selection), symbol="graph-up"
        )
        return no_update, {"display": "none"}, "Series", True, none
    if shown.is_guess:  # written into the URL, so that new results do not swap the frame
        opened = shown.keys[0][: 1 if shown.is_whole else 2]
        change_address(open=opened, whole=shown.is_whole, replace=True)
        return no_update
    if ZOOM.read(view) == NEAR:
        change_address(zoom=_near_point(view), replace=True)
        return no_update
    zoom: Sequence[str] = ZOOM.read(view)[:2] if len(ZOOM.read(view)) > 1 else ()
    is_plain = COMPARE.read(view) == "none" and not shown.is_whole
    figure, zoom = (_apart if is_plain else comparing.figure)(view, shown, zoom)
    layout = figure["layout"]
    if span := why.span(view):
        layout["shapes"] += shaded_span(layout, *span)
    if DRAG.read(view) == "why":
        layout |= why.DRAGGING
    height = layout.pop("height")
    style = {"minHeight": height, "maxHeight": max(440 * len(layout["meta"]) + 80, 2 * height)}
    return figure, style, _title(shown, view), not zoom, None


def _apart(view: View, shown: Shown, zoom: Sequence[str]) -> tuple[dict[str, Any], Sequence[str]]:
    """Each series with its band and anomalies, and the zoom unless it holds no point."""
    browser, views = current_workspace().browser, []
    points = points_for_each(len(shown.keys))
    if zoom:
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
    return figure, zoom


def _near_point(view: View) -> tuple[str, str] | None:
    with suppress(InputError):  # the panel says what is wrong with the point
        if point := chosen_point(view):
            return surroundings(current_workspace().browser.explain(*point))
    return None


def _chosen(view: View, views: list[SeriesView]) -> tuple[SeriesKey, int] | None:
    if not (point := chosen_point(view)):
        return None
    key, time = point
    return next(((key, each.clock.parse(time)) for each in views if each.key == key), None)


def _title(shown: Shown, view: View) -> list[Any]:
    frames = list(dict.fromkeys(key.frame for key in shown.keys))
    name = frames[0] if len(frames) == 1 else counted(len(frames), "frame")
    if shown.is_whole:
        name = scope_title(view.selection)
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
why.asked_by(callbacks, "explorer-graph")
callbacks.in_browser("explorer.revealPoint", Input("explorer-graph", "figure"))
