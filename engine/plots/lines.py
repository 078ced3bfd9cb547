"""Charts that compare lines: overlaid, against the rest, or against earlier days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.core.output.words import count
from engine.core.results.lines import DayOnDay, Line
from engine.core.time.clock import Clock, shared_wall
from engine.core.units import with_unit
from engine.plots.stacking import Part, axis_suffix, captions, stacked_layout, time_axis, unit_title
from engine.plots.theme import CATEGORIES, INK, LINE, escaped, translucent
from engine.plots.time_axis import axis_times

_OWN = {"color": LINE, "width": 1.6}
_OTHER = {"color": INK, "width": 1}
_OVERLAY_HEIGHT = 400


@dataclass(frozen=True)
class Chart:
    """One of the charts of a figure."""

    line: Line  # the one that it is about
    traces: list[Part]
    title: str
    remarks: Sequence[str]
    unit: str
    indexed: bool = False
    drawn: Sequence[Line] = ()  # if there are others


def against_rest(lines: Sequence[Line], indexed: bool, selectable: bool = False) -> Chart:
    """A line alone, or with the rest of its observable."""
    line, *rest = lines
    traces = [_trace(other, other.name, _OTHER, indexed) for other in rest]
    traces.append(_trace(line, line.name, _OWN, indexed, selectable=selectable))
    if not rest:
        traces[0]["showlegend"] = False
    remarks = [_pooling(line, *rest), _cut(line)]
    return Chart(line, traces, _title(line), remarks, line.unit, indexed)


def overlaid(lines: Sequence[Line], indexed: bool, selectable: bool = False) -> Chart:
    """Any lines on one axis, each named by what tells it from the others."""
    names = [(line.observable, line.name, line.series) for line in lines]
    varies = [len(set(part)) > 1 for part in zip(*names, strict=True)]
    varies[2] |= not any(varies)
    clocks, traces = [line.clock for line in lines], []
    for number, (line, parts) in enumerate(zip(lines, names, strict=True)):
        name = " › ".join(part for part, own in zip(parts, varies, strict=True) if own)
        look = {"color": CATEGORIES[number % len(CATEGORIES)], "width": 1.3}
        look["dash"] = "solid" if number < len(CATEGORIES) else "dot"
        clock = shared_wall(line.clock, clocks)
        traces.append(_trace(line, name, look, indexed, clock=clock, selectable=selectable))
    shared = " › ".join(part for part, own in zip(names[0], varies, strict=True) if not own)
    units = {line.unit for line in lines}
    unit = units.pop() if len(units) == 1 else ""
    return Chart(lines[0], traces, escaped(shared), [_cut(lines[0])], unit, indexed, lines)


def against_days(days: DayOnDay) -> Chart:
    line, traces = days.line, []
    has_range = bool(np.isfinite(days.low).any())
    if has_range:
        rows = np.isfinite(days.low)
        edge = {"x": axis_times(line.time[rows], line.clock), "mode": "lines", "line": {"width": 0}}
        edge |= {"name": "Usual range", "legendgroup": "usual"}
        fill = {"fill": "tonexty", "fillcolor": translucent(LINE, 0.16)}
        words = {"customdata": days.low[rows], "hovertemplate": "%{customdata:,.4~r} to %{y:,.4~r}"}
        traces += [edge | {"y": days.low[rows], "showlegend": False, "hoverinfo": "skip"}]
        traces += [edge | {"y": days.high[rows]} | fill | words]
    if np.isfinite(days.before).any():
        traces.append(_trace(line, days.before_name, _OTHER, values=days.before))
    is_one_day = not line.clock.daily and len(line.time)
    name = line.clock.index(line.time[:1])[0].strftime("%a %Y-%m-%d") if is_one_day else "Value"
    traces.append(_trace(line, name, _OWN))
    usual = f"range of {days.usual_name}" if has_range else "too few days for a range"
    return Chart(line, traces, _title(line), [_pooling(line), _cut(line) or usual], line.unit)


def lines_spec(
    charts: Sequence[Chart],
    *,
    log: bool = False,
    hide_closed: bool = False,
    zoom: Sequence[str] | None = None,
    selectable: bool = False,
) -> dict[str, Any]:
    """The charts one above the other, as plain data. The options are those of `series_spec`."""
    lines = [line for chart in charts for line in chart.drawn or [chart.line]]
    clocks = [line.clock for line in lines]
    times = [(line.time, shared_wall(line.clock, clocks)) for line in lines]
    when = "%a %Y-%m-%d" if all(clock.daily for clock in clocks) else "%a %Y-%m-%d %H:%M:%S"
    axis = time_axis(times, hide_closed, zoom) | {"hoverformat": when}
    subjects = [(chart.line.observable, chart.line.series, chart.line.clock) for chart in charts]
    layout = stacked_layout(subjects, axis, list(map(_value_axis, charts)), selectable)
    traces, listed = [], set()
    for number, chart in enumerate(charts):
        suffix, clock = axis_suffix(number), chart.line.clock
        remarks = [*chart.remarks, "" if clock.daily else clock.description]
        layout["annotations"] += captions(
            suffix, chart.title, escaped(" · ".join(filter(None, remarks)))
        )
        layout[f"yaxis{suffix}"]["type"] = "log" if log else "linear"
        for trace in chart.traces:
            if trace.setdefault("showlegend", trace["legendgroup"] not in listed):
                listed.add(trace["legendgroup"])
            traces.append(trace | {"type": "scatter", "xaxis": f"x{suffix}", "yaxis": f"y{suffix}"})
    layout["hovermode"] = "x unified"
    if charts[0].drawn:  # its legend may be long, and so gets the room that it needs, below
        layout |= {"height": _OVERLAY_HEIGHT, "hovermode": "closest"}
        layout["legend"] = {"y": -0.09, "yanchor": "top", "x": 0}
        layout["margin"]["t"] = 30
    return {"data": traces, "layout": layout}


def _value_axis(chart: Chart) -> Part:
    axis = {"fixedrange": True, "nticks": 6, "ticklabelstandoff": 4}
    if chart.indexed:
        return axis | {"ticksuffix": "%", "tickformat": ",~r"} | unit_title("of its own median")
    return axis | unit_title(chart.unit)


def _trace(
    line: Line,
    name: str,
    look: Part,
    indexed: bool = False,
    *,
    values: Floats | None = None,
    clock: Clock | None = None,
    selectable: bool = False,
) -> Part:
    value = line.value if values is None else values
    is_known = np.isfinite(value)
    is_alone = is_known & ~np.r_[False, is_known[:-1]] & ~np.r_[is_known[1:], False]
    figure = "%{text:,.6~r}" + escaped(with_unit("", line.unit))
    trace = {
        "name": escaped(name),
        "legendgroup": name,
        "x": axis_times(line.time, clock or line.clock),
        "y": 100 * value / line.level if indexed else value,
        "text": value.tolist(),
        "mode": "lines+markers" if selectable or is_alone.any() else "lines",
        "marker": {"size": 4 * (is_alone | selectable), "line": {"width": 0}, "opacity": 1},
        "line": look,
        "hovertemplate": f"%{{y:,.0f}}% ({figure})" if indexed else figure,
    }
    if clock:  # overlaid, with no heading that gives the time
        trace["hovertemplate"] = (
            f"{escaped(name)}<br>%{{x}}<br><b>{trace['hovertemplate']}</b><extra></extra>"
        )
    if line.frame is not None and values is None:
        trace["meta"] = [line.observable, line.frame, line.series]
        trace["customdata"] = line.clock.format(line.time).astype(str)
    return trace


def _title(line: Line) -> str:
    where = f"{line.observable} › {line.name}" if line.frames == 1 else line.observable
    return f"<b>{escaped(line.series)}</b>   {escaped(where)}"


def _pooling(line: Line, *rest: Line) -> str:
    others = "".join(f" against {other.frames:,}" for other in rest)
    return line.pooling and f"{line.pooling}, {count(line.frames, 'frame')}{others}"


def _cut(line: Line) -> str:
    return "the latest rows only" if line.is_cut else "" if len(line.time) else "no rows then"
