"""The layout of charts that stand one above the other on a linked time axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.time.clock import DAY, Clock
from engine.plots.theme import INK, LINE, TEMPLATE, escaped, translucent
from engine.plots.time_axis import TICK_FORMATS, axis_times, closed_hours, round_ticks

Part = dict[str, Any]
Subject = tuple[str, str, Clock]
"""What a chart is about: an observable, a series, and their clock."""

_CHART_HEIGHT = 158
_MOST_TICKS = 7
_GAP = 64  # pixels between charts, for one's ticks and the next one's title


def axis_suffix(number: int) -> str:
    return str(number + 1) if number else ""


def stacked_layout(
    subjects: Sequence[Subject], shared_axis: Part, value_axes: Sequence[Part], selectable: bool
) -> Part:
    height = 80 + _CHART_HEIGHT * max(len(subjects), 1.5)
    layout: Part = {
        "template": TEMPLATE,
        "height": height,
        "margin": {"l": 52, "r": 18, "t": 52, "b": 28},
        "legend": {"y": 1, "yref": "container", "yanchor": "top", "x": 0, "traceorder": "normal"},
        "hovermode": "closest",
        "hoverdistance": 40,
        "dragmode": "select" if selectable else "zoom",
        "selectdirection": "d",
        "shapes": [],
        "annotations": [],
        "meta": subjects_meta(subjects),
    }
    for number, domain in enumerate(_domains(len(subjects), height)):
        suffix = axis_suffix(number)
        link = {"anchor": f"y{suffix}", **({"matches": "x"} if number else {})}
        layout[f"xaxis{suffix}"] = shared_axis | link
        layout[f"yaxis{suffix}"] = value_axes[number] | {"anchor": f"x{suffix}", "domain": domain}
    return layout


def subjects_meta(subjects: Sequence[Subject]) -> Part:
    """A layout's `meta`, which tells a page what was dragged over, by the time axis' name."""
    return {
        f"x{axis_suffix(number)}": {
            "observable": observable,
            "series": series,
            "daily": clock.daily,
        }
        for number, (observable, series, clock) in enumerate(subjects)
    }


def shaded_span(layout: Part, first: str, last: str) -> list[Part]:
    """Shapes that mark a span of the wall clock in each chart of a stacked layout."""
    look = {"fillcolor": translucent(LINE, 0.1), "line": {"color": LINE, "width": 1, "dash": "dot"}}
    across = {"type": "rect", "x0": first, "x1": last, "y0": 0, "y1": 1, "layer": "below"}
    return [across | look | {"xref": x, "yref": f"y{x[1:]} domain"} for x in layout["meta"]]


def captions(suffix: str, title: str, remarks: str) -> list[Part]:
    """A chart's title above its left corner, and remarks above its right."""
    corner = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "y": 1}
    corner |= {"showarrow": False, "yanchor": "bottom", "yshift": 3}
    return [
        corner | {"x": 0, "xanchor": "left", "text": title or " ", "font": {"size": 12.5}},
        corner | {"x": 1, "xanchor": "right", "text": remarks or " "},
    ]


def unit_title(unit: str) -> Part:
    return {"title": {"text": escaped(unit), "standoff": 6, "font": {"size": 11}}} if unit else {}


def time_axis(
    times: Sequence[tuple[Ints, Clock]], hide_closed: bool, zoom: Sequence[str] | None
) -> Part:
    axis: Part = {"type": "date", "showline": True, "linecolor": INK, "linewidth": 0.5}
    axis |= {"tickformatstops": TICK_FORMATS, "tickangle": 0, "ticklabelstandoff": 3}
    ends = [end for time, clock in times if len(time) for end in axis_times(time[[0, -1]], clock)]
    if zoom or len(set(ends)) > 1:
        axis["range"] = list(zoom or (min(ends), max(ends)))
    if hide_closed and ends:
        local = np.concatenate([clock.local(time) for time, clock in times])
        axis["rangebreaks"] = closed_hours(local)
        days = len(np.unique(local // DAY))
        if axis["rangebreaks"] and days < 4:
            ticks = round_ticks(local, _MOST_TICKS)
            axis |= ticks | {"tickformatstops": []} if ticks else {}
        elif axis["rangebreaks"] and days <= 12:
            axis["dtick"] = DAY // 10**6  # among breaks, Plotly's own ticks skip days at random
    return axis


def _domains(count: int, height: float) -> list[list[float]]:
    gap = min(_GAP / height, 0.5 / max(count, 1))
    step = (1 + gap) / max(count, 1)
    return [[max(1 - (i + 1) * step + gap, 0), 1 - i * step] for i in range(count)]
