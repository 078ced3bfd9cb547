"""The look of every figure.

Backgrounds are transparent and the ink is a middle grey, so one figure reads on a light page, on a
dark page and in a notebook. The hues are Okabe and Ito's, which colour-blind readers tell apart,
and a violet for limits, which have a labelled line as well.
"""

from typing import Any, NamedTuple

import plotly.graph_objects as go

from engine.core.vocabulary import Direction, Kind

FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, sans-serif'
INK = "#788291"
GRID = "rgba(128, 138, 153, 0.16)"
CLEAR = "rgba(0, 0, 0, 0)"
LINE = "#3d84d6"
CATEGORIES = (LINE, "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#b3a500", "#8b93a1")

KIND_COLOURS: dict[str, str] = {
    Kind.PULSE: "#d55e00",
    Kind.MEAN_CHANGE: "#cc79a7",
    Kind.TREND: "#009e73",
    Kind.PATTERN: "#e69f00",
    Kind.GAP: "#8b93a1",
    Kind.RELATION: "#56b4e9",
    Kind.LIMIT: "#9a5fd0",
}
DIRECTION_SYMBOLS: dict[str, str] = {Direction.UP: "triangle-up", Direction.DOWN: "triangle-down"}


class SeverityLevel(NamedTuple):
    name: str
    least: float
    colour: str


SEVERITY_LEVELS = (
    SeverityLevel("low", 0, "#9cc3e6"),
    SeverityLevel("minor", 25, "#f0d264"),
    SeverityLevel("major", 50, "#ee9336"),
    SeverityLevel("critical", 75, "#c8372d"),
)
DIVERGING_SCALE = ("#0072b2", "#c9ced6", "#d55e00")
POSITIVE_SCALE = ("#ece4d4", "#f0c274", "#e69f00", "#d55e00", "#8c2d04")
NEGATIVE_SCALE = ("#08407a", "#0072b2", "#56b4e9", "#a5d0ea", "#dde6ee")

_AXIS = {
    "gridcolor": GRID,
    "linecolor": GRID,
    "zeroline": False,
    "automargin": True,
    "title": {"standoff": 8, "font": {"size": 11}},
}
_SCENE_AXIS = {"gridcolor": INK, "showbackground": False, "zeroline": False}
TEMPLATE = {
    "layout": {
        "font": {"family": FONT, "size": 11, "color": INK},
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "colorway": CATEGORIES,
        "margin": {"l": 8, "r": 8, "t": 28, "b": 8},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "scene": {"xaxis": _SCENE_AXIS, "yaxis": _SCENE_AXIS, "zaxis": _SCENE_AXIS},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hoverlabel": {
            "bgcolor": "#1d232c",
            "bordercolor": "#4a5463",
            "font": {"family": FONT, "size": 12, "color": "#f2f4f7"},
            "align": "left",
        },
        "modebar": {"bgcolor": CLEAR, "color": INK, "activecolor": LINE},
    }
}
# Plotly reads tags and entities in any text, %{...} in templates, and $...$ as TeX.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def new_figure(**layout: Any) -> go.Figure:
    """An empty figure in the house style. The arguments are those of Plotly's layout."""
    return go.Figure(layout={"template": TEMPLATE, **layout})


def escaped(text: object) -> str:
    """A user's text, made safe for any title, name, tick or hover template."""
    return str(text).translate(_ENTITIES)


def translucent(colour: str, opacity: float) -> str:
    """A colour that is written as #rrggbb, with an opacity."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def severity_level(severity: float) -> SeverityLevel:
    reached = [level for level in SEVERITY_LEVELS if severity >= level.least]
    return reached[-1] if reached else SEVERITY_LEVELS[0]
