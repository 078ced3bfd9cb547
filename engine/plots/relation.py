"""A relation on one time axis: the target, what should explain it, and each method's spans."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.analyze.relations.report import TITLES, Relation
from engine.core.arrays import Floats, Ints
from engine.core.time.clock import Clock
from engine.plots.theme import CATEGORIES, INK, LINE, escaped, new_figure, translucent
from engine.plots.thinning import extremes
from engine.plots.time_axis import axis_times, closed_hours

Part = dict[str, Any]
FLAG = CATEGORIES[4]
_MOST_POINTS, _MOST_SPANS, _MOST_PREDICTORS = 1_500, 300, 3
_LANES = 0.26  # their share of the height
COMBINATIONS = {"union": "Any method", "two": "Two or more", "intersection": "All methods"}


def relation_figure(relation: Relation, zoom: tuple[int, int] | None = None) -> go.Figure:
    """A relation's series and spans as a chart. `zoom` is the first and last time to show."""
    check, series = relation.check, relation.check.series
    first, last = zoom or series.time[[0, -1]]
    start, stop = np.searchsorted(series.time, [first, last + 1])
    shown = slice(max(start - 1, 0), stop + 1)
    time, clock = series.time[shown], series.clock
    charts = min(len(series.names), 1 + _MOST_PREDICTORS)
    traces = [
        _line(time, value[shown], clock, name, CATEGORIES[number], f"y{number + 2}")
        for number, (name, value) in enumerate(
            zip(series.names[:charts], series.values, strict=False)
        )
    ]
    if (verdict := check.verdicts.get("regression")) and verdict.expected is not None:
        fitted = _line(time, verdict.expected[shown], clock, "Expected by regression", INK, "y2")
        traces.insert(0, fitted | {"opacity": 0.6, "legendrank": 2000})
    spans = _strongest(check.spans(), first, last)
    lanes = {TITLES[method]: check.spans_of(method) for method in check.verdicts}
    lanes[f"<b>{COMBINATIONS[check.options.combine]}</b>"] = spans
    for number, lane in enumerate(lanes.values()):
        colour = FLAG if lane is spans else LINE
        traces.append(_lane(_strongest(lane, first, last), number, colour, clock))
    if relation.events:
        events = pd.DataFrame([(e.first, e.last, e.name) for e in relation.events])
        traces.append(
            _lane(events.set_axis(["start", "end", "score"], axis=1), len(lanes), INK, clock)
        )
        lanes["Known events"] = events
    figure = new_figure(
        xaxis={
            "type": "date",
            "range": axis_times(np.array([first, last]), clock),
            "rangebreaks": closed_hours(clock.local(series.time)),
        },
        yaxis=_lane_axis(list(lanes)),
        shapes=[*_washes(spans, clock), *_judged(relation)],
        hovermode="closest",
        margin={"r": 16},
        **_value_axes(charts),
    )
    return figure.add_traces(traces)


def _line(time: Ints, value: Floats, clock: Clock, name: str, colour: str, axis: str) -> Part:
    rows = extremes(value, _MOST_POINTS)
    return {
        "type": "scatter",
        "x": axis_times(time[rows], clock),
        "y": value[rows],
        "yaxis": axis,
        "name": escaped(name[:1].upper() + name[1:] if name.startswith("the ") else name),
        "mode": "lines",
        "line": {"color": colour, "width": 1.2},
        "hovertemplate": "%{x}<br><b>%{y:,.6~g}</b><extra></extra>",
    }


def _lane(spans: pd.DataFrame, number: int, colour: str, clock: Clock) -> Part:
    """A bar for each span, with a tick at either end so that a single point shows too."""
    ends = [axis_times(spans[end].to_numpy(), clock) for end in ("start", "end")]
    words = [f"score {s:.3g}" if isinstance(s, float) else escaped(s) for s in spans["score"]]
    return {
        "type": "scatter",
        "x": np.column_stack([*ends, np.full(len(spans), None)]).ravel(),
        "y": [number] * (3 * len(spans)),
        "text": np.repeat(words, 3),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 10},
        "marker": {"symbol": "line-ns", "size": 7, "line": {"color": colour, "width": 2.5}},
        "hovertemplate": "%{x}<br>%{text}<extra></extra>",
        "showlegend": False,
    }


def _strongest(spans: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    spans = spans[(spans["end"] >= first) & (spans["start"] <= last)]
    return spans.loc[spans["score"].abs().nlargest(_MOST_SPANS).index]


def _washes(spans: pd.DataFrame, clock: Clock) -> list[Part]:
    """One path for all, since Plotly slows down with many shapes. Its dates have _ for T."""
    starts, ends = (axis_times(spans[end].to_numpy(), clock) for end in ("start", "end"))
    boxes = (f"M{a},{_LANES}L{a},1L{b},1L{b},{_LANES}Z" for a, b in zip(starts, ends, strict=True))
    wash = translucent(FLAG, 0.16)
    look = {"fillcolor": wash, "line": {"width": 2, "color": wash}, "layer": "below"}
    path = "".join(boxes).replace("T", "_")
    return [{"type": "path", "path": path, "yref": "paper", **look}] if path else []


def _judged(relation: Relation) -> list[Part]:
    """A track along each method's lane where it gave verdicts, so that undecided is not normal."""
    series, tracks = relation.check.series, []
    look = {
        "type": "line",
        "line": {"color": translucent(LINE, 0.13), "width": 10},
        "layer": "below",
    }
    for lane, verdict in enumerate(relation.check.verdicts.values()):
        if len(judged := series.time[np.isfinite(verdict.excess)]):
            first, last = axis_times(judged[[0, -1]], series.clock)
            tracks.append({"x0": first, "x1": last, "y0": lane, "y1": lane, **look})
    return tracks


def _lane_axis(titles: list[str]) -> Part:
    return {
        "domain": [0, _LANES],
        "range": [len(titles) - 0.4, -0.6],
        "tickvals": list(range(len(titles))),
        "ticktext": titles,
        "ticklabelstandoff": 6,
        "showgrid": False,
        "fixedrange": True,
    }


def _value_axes(charts: int) -> dict[str, Part]:
    """An axis for each series. The target gets twice the height of a predictor."""
    edges = 1 - (1 - _LANES) * np.array([0, *range(2, charts + 2)]) / (charts + 1)
    return {
        f"yaxis{number + 2}": {
            "domain": [edges[number + 1] + 0.04, edges[number]],
            "anchor": "x",
            "fixedrange": True,
            "nticks": 5,
        }
        for number in range(charts)
    }
