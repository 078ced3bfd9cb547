"""Chooses the series that tell an incident's story, and the times around it."""

from collections.abc import Sequence

import numpy as np

from engine.core.results.incidents import Alert, Incident
from engine.core.results.views import SeriesView
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.workflows.browsing.viewing import view_series
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import load_series

_POINTS = 400
_MOST_OF_A_FRAME = 3  # charts, while other frames have none
_DAILY_CONTEXT, _INTRADAY_CONTEXT = 40, 120  # rows before; half as many follow


def views_of(snapshot: Snapshot, incident: Incident, limit: int) -> list[SeriesView]:
    shown = _alerts_to_chart(incident.alerts, limit)
    views = []
    for daily in dict.fromkeys(alert.clock.daily for alert in shown):
        alike = [alert for alert in shown if alert.clock.daily == daily]
        spans = [_span(snapshot, alert) for alert in alike]
        firsts, lasts = zip(*spans, strict=True)
        times = Selection(time_from=min(firsts), time_to=max(lasts))
        views += [view_series(snapshot, alert.key, times, _POINTS) for alert in alike]
    return [view for view in views if len(view.time)]


def _alerts_to_chart(alerts: Sequence[Alert], limit: int) -> list[Alert]:
    """The worst alert of each observable, then of each series name. No frame crowds out others."""
    worst: dict[SeriesKey, Alert] = {}
    for alert in alerts:
        worst.setdefault(alert.key, alert)
    chosen: list[SeriesKey] = []

    def repeats(key: SeriesKey) -> tuple[bool, int, bool]:
        kin = [other for other in chosen if other.observable == key.observable]
        crowded = sum(other.frame == key.frame for other in kin) >= _MOST_OF_A_FRAME
        return crowded, sum(other.series == key.series for other in kin), bool(kin)

    for _ in range(min(limit, len(worst))):
        chosen.append(min((key for key in worst if key not in chosen), key=repeats))
    return [alert for key, alert in worst.items() if key in chosen]


def _span(snapshot: Snapshot, alert: Alert) -> tuple[str, str]:
    times = load_series(snapshot, alert.key).time
    context = _DAILY_CONTEXT if alert.clock.daily else _INTRADAY_CONTEXT
    first, last = np.searchsorted(
        times, [min(alert.since, alert.time), max(alert.until, alert.time)]
    )
    context = max(context, (last - first) // 2)
    rows = np.clip([first - context, last + context // 2], 0, len(times) - 1)
    start, end = times[rows]
    if alert.until > end:  # a silence that lasts gets no more room than the rows before it
        end = min(alert.until, alert.time + (end - start))
    return alert.clock.text(start), alert.clock.text(end)
