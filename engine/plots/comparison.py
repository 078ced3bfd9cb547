"""An incident's scope against the rest of its observable."""

from typing import Any

import numpy as np

from engine.core.output.words import count
from engine.core.results.extent import Comparison, Course
from engine.core.units import with_unit
from engine.plots.incident import incident_span, shared_time_axis
from engine.plots.stacking import subjects_meta
from engine.plots.theme import INK, LINE, TEMPLATE, escaped
from engine.plots.time_axis import axis_times

_LONGEST_NAME = 28  # a longer one would push the legend onto a second, hidden line


def is_relative(comparison: Comparison) -> bool:
    """Whether each line is drawn as a percentage of its own level before the incident."""
    rest = comparison.rest
    return rest is not None and all(
        course.before > 0 and not (course.value < 0).any() for course in (comparison.inside, rest)
    )


def comparison_chart(comparison: Comparison) -> dict[str, Any]:
    """A figure as plain data, with the incident's span shaded."""
    inside, rest, relative = comparison.inside, comparison.rest, is_relative(comparison)
    name = comparison.scope or ("All frames" if inside.frames > 1 else comparison.series)
    traces = [_line(comparison, inside, name, {"color": LINE, "width": 2})]
    if rest:
        others = f"The other {count(rest.frames, 'frame').removeprefix('1 ')}"
        traces.append(_line(comparison, rest, others, {"color": INK, "width": 1.2}))
    when = "%a %Y-%m-%d" if comparison.clock.daily else "%a %Y-%m-%d %H:%M:%S"
    time_axis = shared_time_axis([(comparison.time, comparison.clock)])
    value_axis = {"fixedrange": True, "nticks": 5, "tickfont": {"size": 10}, "automargin": False}
    value_axis |= {"ticklabelstandoff": 4}
    if relative:
        value_axis |= {"ticksuffix": "%", "tickformat": ",~r"}
    if comparison.adds_up or (relative and np.isnan(inside.value).any()):  # or noise hides a gap
        value_axis |= {"rangemode": "tozero"}
    layout = {
        "template": TEMPLATE,
        "margin": {"l": 56, "r": 14, "t": 24, "b": 22, "autoexpand": False},
        "xaxis": time_axis | {"hoverformat": when},
        "yaxis": value_axis,
        "shapes": [incident_span(comparison.since, comparison.last, comparison.clock)],
        "showlegend": True,
        "legend": {"traceorder": "reversed", "itemclick": False, "itemdoubleclick": False},
        "hovermode": "x unified",
        "dragmode": False,
        "meta": subjects_meta([(comparison.observable, comparison.series, comparison.clock)]),
    }
    return {"data": traces[::-1], "layout": layout}  # the scope is drawn on top


def _line(
    comparison: Comparison, course: Course, name: str, look: dict[str, Any]
) -> dict[str, Any]:
    relative, is_known = is_relative(comparison), np.isfinite(course.value)
    figure = "%{customdata:,.4~r}" + escaped(with_unit("", comparison.unit))
    is_alone = is_known & ~np.r_[False, is_known[:-1]] & ~np.r_[is_known[1:], False]
    return {
        "type": "scatter",
        "name": escaped(name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"),
        "x": axis_times(comparison.time, comparison.clock),
        "y": 100 * course.value / course.before if relative else course.value,
        "customdata": course.value,
        "mode": "lines+markers" if is_alone.any() else "lines",  # a line needs two points
        "marker": {"size": 4 * is_alone, "line": {"width": 0}, "opacity": 1},
        "line": look,
        "cliponaxis": False,
        "hovertemplate": f"%{{y:,.0f}}% ({figure})" if relative else figure,
    }
