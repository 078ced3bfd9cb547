"""The Correlator's charts. A click on the surface sets the truncation, and one on a bar the lag."""

from contextlib import suppress
from typing import Any

import numpy as np
from dash import Input, Output, html, no_update

from dashboard.address import WHOLE_ADDRESS, View, address, change_address, changes_address, href
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import button, link_button, segmented
from dashboard.components.graph import graph
from dashboard.components.messages import empty_state
from dashboard.context import current_workspace
from dashboard.pages.correlator.params import CELL, LAG, METRIC, OPTIONS, SURFACE, X, Y, options_for
from engine.plots import correlation as plots

_QUIET = {"displayModeBar": False}

callbacks = Callbacks()


def layout(view: View) -> html.Div:
    def chart(name: str) -> Any:
        return graph(id=f"correlator-{name}", height="100%", config=_QUIET)

    shapes = segmented("Surface", {"map": "Map", "3d": "3-D"}, **SURFACE.bind(view))
    lags = html.Span("Lags", id="correlator-lags-title")
    cards = [
        card(
            "Scatter",
            chart("scatter"),
            tools=html.Div(id="correlator-tools", className="toolbar"),
            className="only-pair",
        ),
        card("Correlation above each bound", chart("surface"), tools=shapes, className="only-pair"),
        card("Over time", chart("series")),
        card(lags, chart("lags")),
    ]
    return html.Div(
        [html.Div(id="correlator-summary", role="status"), *cards],
        id="correlator-charts",
        className="correlator-charts none",
    )


def _instead(sentence: str) -> tuple[Any, ...]:
    why = card(
        None, empty_state("Nothing to correlate", sentence, symbol="bezier2"), className="h-100"
    )
    return why, "correlator-charts none", *[no_update] * 6


@callbacks.on(
    Output("correlator-summary", "children"),
    Output("correlator-charts", "className"),
    Output("correlator-series", "figure"),
    Output("correlator-lags-title", "children"),
    Output("correlator-lags", "figure"),
    Output("correlator-scatter", "figure"),
    Output("correlator-surface", "figure"),
    Output("correlator-tools", "children"),
    address(*X.params, *Y.params, METRIC, *OPTIONS, CELL, SURFACE),
    on_error=_instead,
)
def draw(view: View) -> tuple[Any, ...]:
    if not X.first(view):
        browser = current_workspace().browser
        if browser.series(view.selection).empty:
            return _instead(browser.why_empty(view.selection))
        if Y.first(view):
            return _instead("Choose a first series above.")
        return None, "correlator-charts none", *[no_update] * 6  # a suggestion is on its way
    found = _study(view)
    if isinstance(found, plots.Autocorrelation):
        charts = (
            plots.side_by_side_figure(found.series),
            "Autocorrelation",
            plots.autocorrelation_figure(found),
        )
        return _summary(found.summary), "correlator-charts single", *charts, *[no_update] * 3
    best = found.cell
    with suppress(ValueError):  # a cell of another pair or grid
        i, j = map(int, CELL.read(view))
        found = found.at((i, j))
    surface = plots.surface_figure if SURFACE.read(view) == "3d" else plots.heat_map_figure
    return (
        _summary(found.summary),
        "correlator-charts",
        plots.side_by_side_figure(found.pair),
        "Correlation at each lag",
        plots.lag_figure(found, int(float(LAG.read(view) or 0))),
        plots.scatter_figure(found),
        surface(found),
        _tools(view, chosen=found.cell != best),
    )


def _study(view: View) -> Any:
    x = X.read(view)[0]
    return current_workspace().analyzer.get_correlations(
        *x, *(Y.first(view) or x), **options_for(view)
    )


def _summary(sentence: str) -> html.P:
    return html.P(sentence, className="analysis-summary")


def _tools(view: View, chosen: bool) -> list[Any]:
    link = href("/relations", view.selection, **X.of(*X.read(view)), **Y.of(*Y.read(view)))
    back = [button("Best bound", symbol="arrow-counterclockwise", **changes_address(cell=None))]
    return [*back * chosen, link_button("Where it breaks", link, symbol="intersect")]


@callbacks.on(Input("correlator-surface", "clickData"), WHOLE_ADDRESS, prevent_initial_call=True)
def truncate(click: dict[str, Any], view: View) -> None:
    point, grid = click["points"][0], _study(view).surface
    bounds = {"x": grid.x_bounds, "y": grid.y_bounds}
    change_address(cell=[int(np.abs(bounds[axis] - point[axis]).argmin()) for axis in "xy"])


@callbacks.on(Input("correlator-lags", "clickData"), WHOLE_ADDRESS, prevent_initial_call=True)
def shift(click: dict[str, Any], view: View) -> None:
    if Y.first(view) not in (None, X.first(view)):
        change_address(lag=int(click["points"][0]["x"]) or None, cell=None)
