"""Says why a selection shows nothing."""

from dataclasses import replace

import pandas as pd

from engine.core.output.tables import typed
from engine.core.output.words import NO_SERIES, count
from engine.core.patterns import matches
from engine.core.selection import EARLIEST, Selection
from engine.core.time.calendars import is_open
from engine.detect.pipeline import minimum_length
from engine.detect.pulse.settings import history
from engine.detect.timetable import Timetable
from engine.store.queries.scope import Scope
from engine.store.queries.value_query import distinct_times
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.contexts import context_of
from engine.workflows.site.scoping import scopes_of, series_in
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import times_in

_NO_ROWS = "These series have no rows in the chosen times. Widen or clear the time range."


def anomaly_table(snapshot: Snapshot, selection: Selection) -> pd.DataFrame:
    """The selected anomalies. If there are none, the table's `attrs["notes"]` says why."""
    table = typed(query_anomalies(snapshot, selection).rows(), snapshot.clocks)
    table.attrs["notes"] = [why_empty(snapshot, selection)] if table.empty else []
    return table


def why_empty(snapshot: Snapshot, selection: Selection) -> str:
    if not any(len(stored.index) for stored in snapshot.stored.values()):
        return "There is no data yet. Add a file on the Data page, or with `tapewatch add`."
    series = undetected = short = needed = in_range = 0
    for scope in scopes_of(snapshot, selection):
        index = series_in(scope)
        least = minimum_length(snapshot.observable(scope.stored.name).detection)
        series += len(index)
        undetected += int((index["fingerprint"] == "").sum())
        in_range += int(((index["last"] >= scope.first) & (index["first"] <= scope.last)).sum())
        if too_short := int((index["points"] < least).sum()):
            short, needed = short + too_short, max(needed, least)

    if not series:
        return NO_SERIES
    if undetected == series:
        return (
            "Detection has not run on these series. Run it on the Data page, or `tapewatch detect`."
        )
    if not in_range:
        return _NO_ROWS
    unfiltered = selection.but(kinds=(), direction=None, min_severity=0, alerts_only=False)
    if hidden := query_anomalies(snapshot, unfiltered).totals()[0]:
        return (
            f"The filters on alerts, kind, direction and severity hide {count(hidden, 'anomaly')}. "
            "Loosen them to see more."
        )
    if short < series and (unjudged := why_not_judged(snapshot, selection)):
        return " ".join(unjudged)
    if short:
        return (
            f"{short:,} of {count(series, 'series')} {'is' if short == 1 else 'are'} shorter than "
            f"the {needed} points that detection needs. Load more history."
        )
    if (selection.time_from or selection.time_to) and not len(times_in(snapshot, selection)):
        return _NO_ROWS
    return f"Nothing unusual was found in {count(series, 'series')} at these times."


def why_not_judged(snapshot: Snapshot, selection: Selection) -> list[str]:
    """A sentence for each observable that has rows in the selected times, and judges none."""
    if not (selection.time_from or selection.time_to):
        return []
    return [
        f"{scope.stored.name} was not judged at this time: {reason}."
        for scope in scopes_of(snapshot, selection)
        if (reason := _reason(snapshot, scope, selection.time_from == selection.time_to))
    ]


def _reason(snapshot: Snapshot, scope: Scope, is_one_time: bool) -> str | None:
    """Why none of the scope's rows is judged, or None if some may be."""
    if not len(times := distinct_times(scope)):
        return None
    name, index = scope.stored.name, series_in(scope)
    context, margin = context_of(snapshot, name), snapshot.observable(name).auction_margin
    judged = is_open(times, context.clock, context.schedule, margin)
    reasons = [] if judged.all() else [_closed(context)]
    for event in context.events:
        first, last = event.span(context.clock)
        inside = judged & (times >= first) & (times <= last)
        named = matches(index["frame"], event.frame) & matches(index["series"], event.series)
        if inside.any() and named.all():
            judged &= ~inside
            reasons.append(f"it falls in the known event “{event.name}”")
    if not judged.any():
        return ", or ".join(reasons)
    detection = snapshot.observable(name).detection
    needed = minimum_length(detection)
    if is_one_time and len(times) < needed and not history(detection.pulse).whole_series:
        so_far = distinct_times(replace(scope, first=EARLIEST, last=int(times[-1]), keeps=None))
        if is_open(so_far, context.clock, context.schedule, margin).sum() < needed:
            return f"it is among the first {needed - 1} points, which the detectors learn from"
    return None


def _closed(timetable: Timetable) -> str:
    schedule = timetable.schedule
    hours = None if timetable.clock.daily else schedule.trading_hours
    if hours is None:
        return f"{schedule.calendar} was closed"
    exchange = f" on the days when {schedule.calendar} is open" if schedule.calendar else ""
    return f"it lies outside the trading hours, {hours[0]:%H:%M} to {hours[1]:%H:%M}{exchange}"
