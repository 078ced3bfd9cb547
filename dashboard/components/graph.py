"""The one place where a figure becomes a component."""

from typing import Any

import plotly.graph_objects as go
from dash import dcc

from engine.plots.theme import new_figure

_CONFIG: Any = {
    "showSendToCloud": False,  # Plotly's share button would upload the figure's data
    "displaylogo": False,
    "showTips": False,
    "modeBarButtonsToRemove": ["lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
}


def graph(
    figure: go.Figure | dict[str, Any] | None = None, *, height: int | str = 300, **props: Any
) -> dcc.Graph:
    """A chart as wide as its place. `height` is in pixels, or any CSS length."""
    if figure is None:
        figure = new_figure(xaxis={"visible": False}, yaxis={"visible": False})
    config = _CONFIG | props.pop("config", {})
    return dcc.Graph(
        figure=figure, config=config, responsive=True, style={"height": height}, **props
    )
