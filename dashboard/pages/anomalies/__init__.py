"""The Anomalies page: when they happened, each of them in a table, and exports."""

from typing import Any

from dash import Input, Output, html

from dashboard.address import View, address
from dashboard.callbacks import Callbacks
from dashboard.components import labelling
from dashboard.components.graph import graph
from dashboard.context import current_workspace
from dashboard.page import PageDefinition
from dashboard.pages.anomalies import export, table
from engine.plots.timeline import timeline_figure

callbacks = Callbacks()


def layout(view: View) -> list[Any]:
    config = {"displayModeBar": False, "doubleClick": "autosize"}
    timeline = graph(id="anomalies-timeline", height="clamp(120px, 18vh, 200px)", config=config)
    hint = html.Small("Drag to narrow the time range", className="muted corner-hint")
    return [
        html.Section([timeline, hint], id="anomalies-when", className="panel"),
        table.layout(view),
    ]


@callbacks.on(Output("anomalies-timeline", "figure"), Output("anomalies-when", "hidden"), address())
def draw_timeline(view: View) -> tuple[Any, bool]:
    counts = current_workspace().browser.counts_over_time(view.selection)
    return timeline_figure(counts), counts.empty


callbacks.in_browser(
    "address.filterTime", Input("anomalies-timeline", "relayoutData"), prevent_initial_call=True
)

PAGE = PageDefinition(
    "/anomalies",
    "Anomalies",
    "list-ul",
    layout,
    (callbacks, table.callbacks, export.callbacks, labelling.callbacks),
    keys={
        "↑  ↓": "Move through the table",
        "Enter": "Open the row in the Explorer",
        **labelling.KEYS,
    },
)
