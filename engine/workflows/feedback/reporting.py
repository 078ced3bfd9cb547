"""Turns a scope and a span that someone reports into labels, and so into an incident."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from engine.analyze.causes.rows import earlier_rows_wanted
from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.moved import most_moved
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.scopes import parse_scope
from engine.core.batch import SeriesBatch
from engine.core.dimensions import Place
from engine.core.errors import InputError, suggest
from engine.core.results.incidents import Incident
from engine.core.selection import Selection
from engine.core.vocabulary import Label, SeriesKey
from engine.store.files.values import read_values
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.feedback.labelling import LabelRequest, checked_note, labelled_points
from engine.workflows.incidents.deeds import with_deed
from engine.workflows.incidents.grouped import Grouped, grouped
from engine.workflows.incidents.reports import REPORT, Reported
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot

Span = tuple[str | date, str | date]


def report(
    site: Site,
    name: str,
    scope: str | Mapping[str, str],
    span: Span,
    series: str | None,
    note: str,
    author: str,
) -> Incident:
    snapshot, note = site.snapshot(), checked_note(note)
    snapshot.observable(name)
    if name not in snapshot.stored or not len(snapshot.stored[name].index):
        raise InputError(f"{name} has no rows yet. Run `tapewatch update`.")
    outline = outline_of(snapshot, name)
    place = parse_scope(outline.dimensions, scope)
    reported = _measured(snapshot, name, place, *_times(outline, span), series)
    requests = [
        LabelRequest(SeriesKey(name, frame, one.series), time, Label.ANOMALY, note)
        for one in reported.moves
        for frame, time in one.points
    ]
    points = [point for point in labelled_points(snapshot, requests) if point]
    where = outline.dimensions.title(place) or name
    deed = f"reporting an incident of {where} from {outline.clock.readable(reported.since)}"
    kept = {REPORT: reported.to_json(outline.clock)}
    snapshot.store.labels.add(with_deed(points, deed, **kept), author)

    found = grouped(site.snapshot())
    fault = _fault_of(found, name, place, reported.since, reported.last)
    return next(found.incidents(np.flatnonzero(found.grouping.fault == fault), {}))


def _times(outline: Outline, span: Span) -> tuple[int, int]:
    if not all(span):
        raise InputError("A report needs a span. Give both its start and its end.")
    window = Selection(time_from=span[0], time_to=span[1]).window(outline.clock)
    if window.hours:
        raise InputError("A time of day is no span. Give its date too, as in 2017-07-20 14:30.")
    return window.first, window.last


def _measured(
    snapshot: Snapshot, name: str, place: Place, first: int, last: int, series: str | None
) -> Reported:
    outline, found = outline_of(snapshot, name), grouped(snapshot)
    dimensions, readable = outline.dimensions, outline.clock.readable
    where, known = dimensions.title(place) or name, set(snapshot.stored[name].index["series"])
    if series is not None and series not in known:
        raise InputError(f"{name} has no series {series!r}. {suggest(str(series), sorted(known))}")

    batch = _span_and_rows_before(snapshot, name, first, last)
    frames = {dimensions.frames[at] for at in np.flatnonzero(dimensions.within(place))}
    during = batch.where(batch.time >= first)
    present = (key for key, rows in zip(during.keys, during.lengths, strict=True) if rows)
    names = {own for frame, own in present if frame in frames and series in (None, own)}
    if not names:
        raise InputError(
            f"{where} has no {series or 'rows'} in this span. The rows of {name} run from "
            f"{readable(outline.oldest)} to {readable(outline.newest)}: choose another span."
        )
    since, until = int(during.time.min()), int(during.time.max())
    if _fault_of(found, name, place, since, until) != NO_FAULT:
        raise InputError("That was reported before. Find it in the list, or among the dismissed.")
    natures, taken = snapshot.observable(name).nature, _taken(found, name, since, until)
    if moves := most_moved(batch, frames, names, since, natures, taken):
        return Reported(place, since, until, moves)
    if any(frame in frames for frame, _, _ in taken):
        raise InputError("That is part of a known incident. Confirm that one, or widen the span.")
    raise InputError(
        f"{where} has too few rows before {readable(since)} to compare the span with. "
        "Let the span start later."
    )


def _span_and_rows_before(snapshot: Snapshot, name: str, first: int, last: int) -> SeriesBatch:
    """Of all frames but the totals."""
    outline = outline_of(snapshot, name)
    start, stop = outline.times.searchsorted([first, last]).tolist()
    start -= earlier_rows_wanted(stop - start, len(outline.dimensions.frames))
    earliest = min(int(outline.times[start]), first) if start > 0 else outline.oldest
    partitions = snapshot.stored[name].partitions
    batch = SeriesBatch.concat([read_values(each, None, earliest, last) for each in partitions])
    return batch.take(np.flatnonzero(outline.frame_numbers(batch.frames) >= 0))


def _taken(found: Grouped, name: str, since: int, last: int) -> set[tuple[str, str, int]]:
    """The points by which links and notes find other faults."""
    alerts = found.alerts
    rows = np.flatnonzero(
        (alerts.fault != NO_FAULT) & (alerts.time >= since) & (alerts.time <= last)
    )
    points = [(alert.key, alert.time) for alert in alerts.records(rows)]
    points += [(one.key, one.time) for fault in found.faults for one in fault.departures]
    return {
        (key.frame, key.series, time)
        for key, time in points
        if key.observable == name and since <= time <= last
    }


def _fault_of(found: Grouped, name: str, place: Place, since: int, last: int) -> int:
    """The number of the fault that was reported with this scope and span."""
    for number, fault in enumerate(found.faults):
        one = fault.departures[0]
        if fault.report and (one.key.observable, one.place, one.since, one.last) == (
            name,
            place,
            since,
            last,
        ):
            return number
    return NO_FAULT
