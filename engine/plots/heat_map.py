"""Frames against time, each cell coloured by its worst severity."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.core.results.views import HeatMap
from engine.core.time.clock import DAY
from engine.plots.theme import SEVERITY_LEVELS, TEMPLATE, escaped, translucent
from engine.plots.time_axis import ONE_LINE_TICKS
from engine.plots.timeline import periods_axis, timeline_figure

_MARGIN = {"l": 124, "r": 14, "autoexpand": False}
_LONGEST_NAME = 16
_OPACITY = {"low": 0.3, "minor": 0.45}  # what is no alert stays in the background
_EMPTY = "rgba(128, 138, 153, 0.07)"


def level_colours() -> dict[str, str]:
    return {
        level.name: translucent(level.colour, _OPACITY.get(level.name, 1))
        for level in SEVERITY_LEVELS
    }


def timeline_above(heat: HeatMap) -> go.Figure:
    """The counts by kind, on the time axis that the heat map below it shares."""
    axis = {"automargin": False, "tickformatstops": ONE_LINE_TICKS}
    return timeline_figure(heat.counts).update_layout(
        margin=_MARGIN | {"t": 28, "b": 22}, xaxis=axis
    )


def heat_map_spec(heat: HeatMap) -> dict[str, Any]:
    """The figure as plain data, which spares a page Plotly's check of every cell."""
    rows = list(range(len(heat.frames)))
    frames = {
        "range": [len(rows) - 0.5, -0.5],
        "tickvals": rows,
        "ticktext": [escaped(_shortened(frame)) for frame in heat.frames],
        "tickfont": {"size": 10.5},
        "ticks": "",
        "ticklabelstandoff": 6,
        "fixedrange": True,
        "showgrid": False,
        "automargin": False,
    }
    times = {"type": "date", "showticklabels": False, "showgrid": False}  # `visible` drops breaks
    layout = {
        "template": TEMPLATE,
        "margin": _MARGIN | {"t": 0, "b": 4},
        "xaxis": times | periods_axis(heat.counts),
        "yaxis": frames,
    }
    return {"data": [_cells(heat)] if rows else [], "layout": layout}


def _cells(heat: HeatMap) -> dict[str, Any]:
    return {
        "type": "heatmap",
        "x": _as_text(_edges(heat)),
        "y": list(range(len(heat.frames))),
        "z": np.nan_to_num(heat.severity, nan=-1).astype(int).tolist(),
        "zmin": -1,
        "zmax": 100,
        "text": _hover_texts(heat),
        "hovertemplate": "%{text}<extra></extra>",
        "colorscale": _stepped_scale(),
        "showscale": False,
        "xgap": 1,
        "ygap": 2,
    }


def _edges(heat: HeatMap) -> np.ndarray:
    return np.append(heat.starts, heat.starts[-1] + heat.period)


def _as_text(local: np.ndarray) -> list[str]:
    return np.datetime_as_string(local.view("M8[ns]"), unit="ms").tolist()


def _hover_texts(heat: HeatMap) -> list[list[str]]:
    length = 10 if heat.period >= DAY else 19
    starts = [text[:length].replace("T", " ") for text in _as_text(heat.starts)]
    since = "" if heat.period == DAY else "from "
    texts = [[""] * len(starts) for _ in heat.frames]
    for row, column in zip(*np.nonzero(heat.anomalies), strict=True):
        texts[row][column] = (
            f"<b>{escaped(heat.frames[row][:80])}</b><br>{since}{starts[column]}<br>worst severity "
            f"{heat.severity[row, column]:.0f}, anomalies: {heat.anomalies[row, column]:,}"
        )
    return texts


def _stepped_scale() -> list[tuple[float, str]]:
    """One flat colour for each level, after one for empty cells, which stand at -1."""
    edges = [0, *((level.least + 0.5) / 101 for level in SEVERITY_LEVELS), 1]
    colours = [_EMPTY, *level_colours().values()]
    return [(edge, colour) for n, colour in enumerate(colours) for edge in edges[n : n + 2]]


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:6]}…{name[7 - _LONGEST_NAME :]}"
