"""The Explorer: a tree of frames, their series on one time axis, and any point explained."""

from dash import html

from dashboard.address import View
from dashboard.components import labelling, raw_events, why
from dashboard.components.links import EXPLORER
from dashboard.page import PageDefinition
from dashboard.pages.explorer import asking, charts, comparing, panel, tree

_NAME_FILTERS = ("observable", "frame", "observable_like", "frame_like", "where")


def layout(view: View) -> html.Div:
    side = [why.layout(view), panel.layout()]
    return html.Div([tree.layout(), charts.layout(view), *side], className="explorer fill")


PAGE = PageDefinition(
    EXPLORER,
    "Explorer",
    "graph-up",
    layout,
    (
        tree.callbacks,
        asking.callbacks,
        comparing.callbacks,
        why.callbacks,
        charts.callbacks,
        panel.callbacks,
        labelling.callbacks,
        raw_events.callbacks,
    ),
    keys={
        "J  K": "Next and previous anomaly",
        "←  →": "The row before, the row after",
        **labelling.KEYS,
        "I  Z": "Zoom in on the point, zoom out",
        "W": "Ask why: of the point, or else of the span in view",
        "/": "Find a frame",
        "Esc": "Close the answer, or the point",
    },
    stale_after={
        "open": _NAME_FILTERS,
        "whole": _NAME_FILTERS,
        "day": ("from", "to"),
        **dict.fromkeys(why.KEYS, ("observable", "point", "drag")),
        "point": (*_NAME_FILTERS, "series", "series_like"),
        "zoom": ("from", "to", "observable"),
    },
)
