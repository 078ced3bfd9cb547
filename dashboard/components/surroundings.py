"""The stretch of time in which to show a point."""

from dashboard.context import current_workspace
from engine.core.results.views import PointView
from engine.core.selection import Selection

_STEPS_BEFORE, _STEPS_AFTER = 120, 40


def surroundings(point: PointView) -> tuple[str, str]:
    """The times around a point: enough past to show what is usual, and a little more."""
    observable, frame, series = point.key
    own = current_workspace().browser.series(Selection([observable], [frame], [series])).iloc[0]
    first, last = int(own["first"]), int(own["last"])
    step = (last - first) // max(int(own["points"]) - 1, 1)
    start = max(min(point.time, last) - _STEPS_BEFORE * step, first)
    last = max([last, *point.anomalies["until"]])  # a silence reaches past the last row
    return point.clock.text(start), point.clock.text(min(point.time + _STEPS_AFTER * step, last))
