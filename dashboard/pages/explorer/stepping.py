"""Walks through the charts' anomalies, in order of time and then of name."""

from dashboard.address import View
from dashboard.components.labelling import Point
from dashboard.components.links import key_of
from dashboard.context import current_workspace
from dashboard.pages.explorer.params import chosen_point, shown_series
from engine.core.selection import Selection
from engine.core.time.clock import Clock

_LOOK_AHEAD = 200  # rows that may share the chosen point's time, or belong to other series


def neighbour(view: View, backwards: bool) -> Point | None:
    """The anomaly after the chosen point, or before it. With no point, the first or the last."""
    shown, here, clocks = shown_series(view), chosen_point(view), _clocks()
    if not shown.keys:
        return None
    onward = selection = shown.narrow(view.selection)
    if here and shown.holds(here[0]) and is_within(here, selection):
        onward = selection.but(**{"time_to" if backwards else "time_from": here[1]})
    else:
        here = None
    rows = current_workspace().browser.anomalies(onward, descending=backwards, limit=_LOOK_AHEAD)
    points = {(key_of(row), row["time"]) for row in rows.rows.to_dict("records")}
    points = {point for point in points if shown.holds(point[0])} | ({here} if here else set())
    order = sorted(
        points, key=lambda p: (clocks[p[0].observable].parse(p[1]), p), reverse=backwards
    )
    return next(iter(order[order.index(here) + 1 :] if here else order), None)


def is_within(point: Point, selection: Selection) -> bool:
    clock = _clocks()[point[0].observable]
    window = selection.window(clock)
    return window.first <= clock.parse(point[1]) <= window.last


def _clocks() -> dict[str, Clock]:
    return {each.name: each.clock for each in current_workspace().browser.observables()}
