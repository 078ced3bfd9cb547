"""Judges the hours that an observable's schedule leaves out, for one answer. Nothing is stored."""

import pyarrow as pa

from engine.core.patterns import matches
from engine.core.results.findings import FINDINGS
from engine.core.selection import Selection
from engine.core.time.calendars import is_open
from engine.detect.pipeline import find_anomalies
from engine.workflows.site.contexts import context_of
from engine.workflows.site.models import detection_of
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of, times_in


def asks_for_closed_hours(snapshot: Snapshot, selection: Selection) -> bool:
    """Whether it names hours of the day that are closed, or a span that is closed throughout."""
    ends = selection.time_from, selection.time_to
    if ends[0] == ends[1] or not any(":" in str(end) for end in ends):
        return False
    for name, clock in snapshot.clocks.items():
        if not clock.daily and matches([name], selection.observable)[0]:
            times = times_in(snapshot, selection.but(observable=[name]))
            observable = snapshot.observable(name)
            closed = ~is_open(times, clock, observable.schedule, observable.auction_margin)
            if closed.any() and (selection.window(clock).hours or closed.all()):
                return True
    return False


def judged_in_all_hours(snapshot: Snapshot, selection: Selection) -> Snapshot:
    """A snapshot in which the selected series have the anomalies of a market that never closes."""
    opened, findings = snapshot.supposing(all_hours=True), {}
    for scope in scopes_of(snapshot, selection):
        name = scope.stored.name
        settings, context = detection_of(snapshot, name), context_of(opened, name)
        if context.schedule == snapshot.observable(name).schedule:
            continue
        tables, window = [FINDINGS.empty_table()], selection.window(context.clock)
        for _, batch in batches_of(snapshot, Selection([name], scope.frames, scope.series)):
            found = find_anomalies(batch, settings, context, horizon=scope.stored.horizon)
            tables.append(found.filter(window.contains(found["time"].to_numpy())))
        findings[name] = pa.concat_tables(tables)
    return opened.supposing(findings=findings)
