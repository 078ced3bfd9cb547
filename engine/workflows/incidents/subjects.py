"""What an incident's headline speaks of, and the times in which to show it."""

from typing import NamedTuple

import numpy as np

from engine.analyze.incidents.outline import Outline
from engine.core.dimensions import Place
from engine.core.errors import InputError
from engine.core.results.incidents import Incident, Move
from engine.core.vocabulary import SeriesKey
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.incidents.grouped import grouped
from engine.workflows.site.snapshot import Snapshot

_DAILY_CONTEXT, _INTRADAY_CONTEXT = 40, 90  # rows before; half as many follow


class Subject(NamedTuple):
    """One series of a scope."""

    key: SeriesKey  # with its worst frame
    place: Place
    move: Move | None  # None if only alerts tell of it


def subjects_of(snapshot: Snapshot, incident: Incident) -> list[Subject]:
    """The main one first, and each series of an observable once."""
    found = grouped(snapshot, incident.id)
    number = found.anchors.find(incident.id)
    assert number is not None
    if incident.moves:
        subjects = [
            Subject(one.key, one.place, move)
            for move in incident.moves
            for one in found.faults[found.grouping.fault[number]].departures
            if (*one.course[:2], one.since) == (move.observable, move.series, move.since)
            and found.alerts.outlines[move.observable].dimensions.text(one.place) == move.scope
        ]
    else:
        name, place = found.describer.place_of(number)
        keys = (alert.key for alert in incident.alerts if alert.key.observable == name)
        subjects = [Subject(key, place, None) for key in keys]
    firsts: dict[tuple[str, str], Subject] = {}
    for one in subjects:
        firsts.setdefault((one.key.observable, one.key.series), one)
    return list(firsts.values())


def around(snapshot: Snapshot, observable: str, time_from: str, time_to: str | None) -> list[str]:
    """`window_around` for any span, as times on the wall clock."""
    clock = snapshot.clock(observable)
    if observable not in snapshot.stored:
        raise InputError(f"{observable} has no rows yet. Run `tapewatch update`.")
    outline = outline_of(snapshot, observable)
    last = min(clock.parse_end(time_to), outline.newest) if time_to else outline.newest
    return list(map(clock.readable, window_around(outline, clock.parse(time_from), last)))


def window_around(outline: Outline, since: int, last: int) -> tuple[int, int]:
    """A span, with enough rows before and after it to see what is normal."""
    context = _DAILY_CONTEXT if outline.clock.daily else _INTRADAY_CONTEXT
    before = max(context, int(outline.rows_between(since, last)) // 2)
    times, after = outline.times, before // 2
    start, stop = np.searchsorted(times, [since, last]).tolist()
    # The outline's times are one series', which may have begun later or ended earlier.
    is_known = before <= start < len(times)
    first = int(times[start - before]) if is_known else since - before * outline.step
    if start == len(times) and last >= outline.newest:  # all is silent: show the rows there were
        first = min(first, int(times[max(start - before, 0)]))
    end = int(times[stop + after]) if stop + after < len(times) else last + after * outline.step
    return max(first, outline.oldest), max(min(end, outline.newest), last)
