"""A series with a limit's lines, which can be dragged, and the alerts that they would raise."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.core.results.setup import LimitTrial
from engine.core.time.clock import DAY
from engine.core.units import with_unit
from engine.core.vocabulary import Kind
from engine.plots.theme import INK, KIND_COLOURS, LINE, TEMPLATE, escaped
from engine.plots.time_axis import TICK_FORMATS, axis_times, closed_hours

SIDES = ("above", "below")  # in the order of the figure's shapes
_COLOUR = KIND_COLOURS[Kind.LIMIT]
_MOST_MARKERS = 600
_STEPS = 100  # a drag is rounded to a power of ten, of which the axis holds at least so many


def limit_figure(trial: LimitTrial, bounds: Mapping[str, float]) -> dict[str, Any]:
    """`bounds` has the limit's values by side. A side with none gets a faint line to start from."""
    clock, (frame, series) = trial.clock, trial.shown
    alerts = trial.alerts[(trial.alerts["frame"] == frame) & (trial.alerts["series"] == series)]
    alerts = alerts.tail(_MOST_MARKERS)
    low, high = np.percentile([*trial.value, *bounds.values()], [0, 100]).tolist()
    room = 0.08 * (high - low or abs(high) or 1)
    places = {"above": high + room, "below": low - room, **bounds}
    hover = f"%{{x}}<br><b>%{{y:,.8~g}}</b>{escaped(with_unit('', trial.unit))}<extra></extra>"
    line = {"x": axis_times(trial.time, clock), "y": trial.value, "mode": "lines"}
    marks = {"x": axis_times(alerts["time"].to_numpy(), clock), "y": alerts["value"].to_numpy()}
    traces = [
        line | {"line": {"color": LINE, "width": 1.2}},
        marks | {"mode": "markers", "marker": {"color": _COLOUR, "size": 9, "symbol": "diamond"}},
    ]
    breaks = closed_hours(local := clock.local(trial.time))
    layout = {
        "template": TEMPLATE,
        "showlegend": False,
        "dragmode": False,
        "margin": {"l": 52, "r": 18, "t": 8, "b": 28},
        "xaxis": {
            "type": "date",
            "range": axis_times(trial.time[[0, -1]], clock),
            "tickformatstops": TICK_FORMATS,
            "rangebreaks": breaks,
            # Among breaks, Plotly's own ticks skip days at random.
            "dtick": DAY // 10**6 if breaks and 4 <= len(np.unique(local // DAY)) <= 12 else None,
        },
        "yaxis": {
            "range": [low - 2 * room, high + 2 * room],
            "title": {"text": escaped(trial.unit)},
        },
        "shapes": [_line(side, places[side], side in bounds, trial.unit) for side in SIDES],
    }
    return {"data": [trace | {"hovertemplate": hover} for trace in traces], "layout": layout}


def _line(side: str, value: float, is_set: bool, unit: str) -> dict[str, Any]:
    words = (
        f"Alert {side} {with_unit(f'{value:,.12g}', unit)}" if is_set else f"Drag to alert {side}"
    )
    colour = _COLOUR if is_set else INK
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": value,
        "y1": value,
        "line": {
            "color": colour,
            "width": 2.5 if is_set else 2,
            "dash": "dash" if is_set else "dot",
        },
        "label": {
            "text": escaped(words),
            "textposition": "end",
            "yanchor": "bottom" if side == "above" else "top",
            "font": {"color": colour, "size": 11},
        },
    }


def dragged_values(moved: Mapping[str, Any], figure: Mapping[str, Any]) -> dict[str, float]:
    """Where a line was dragged to, by side, and rounded. `moved` is Plotly's relayout data."""
    values = {}
    for number, side in enumerate(SIDES):
        if ends := [moved[key] for end in "01" if (key := f"shapes[{number}].y{end}") in moved]:
            low, high = figure["layout"]["yaxis"]["range"]
            digits = -math.floor(math.log10((high - low) / _STEPS))
            values[side] = round(float(np.mean(ends)), digits) + 0.0  # and never -0
    return values
