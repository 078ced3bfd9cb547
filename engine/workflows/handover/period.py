"""Which rows of each observable a handover covers."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from engine.core.patterns import matches
from engine.core.selection import LATEST, Selection
from engine.core.time.clock import DAY, Clock, Stamps, is_bare_date
from engine.workflows.browsing.status import observable_statuses
from engine.workflows.site.snapshot import Snapshot

_LONG_WEEKEND = timedelta(4)  # by which a source that is loaded overnight may trail the others


@dataclass(frozen=True)
class Period:
    title: str
    label: str  # for a file's name
    spans: Mapping[str, tuple[int, int]]  # each observable's first and last time, both included


def period_of(snapshot: Snapshot, selection: Selection) -> Period:
    """The selection's times, or else the newest day. A time of day lies on that day."""
    newest = {
        one.name: date.fromisoformat(one.clock.text(one.last)[:10])
        for one in observable_statuses(snapshot)
        if one.last is not None and matches([one.name], selection.observable)[0]
    }
    if not newest:
        return Period("no rows yet", "empty", {})
    day = max(newest.values())
    if selection.time_from or selection.time_to:
        start, end = _dated(str(selection.time_from or ""), str(selection.time_to or ""), day)
        times = dict.fromkeys(newest, Selection(time_from=start, time_to=end))
        start = start or _first_day(snapshot, newest, end)
        end = end or max(str(day), start[:10])
    else:
        start = end = str(day)
        days = {name: own if day - own <= _LONG_WEEKEND else day for name, own in newest.items()}
        times = {name: Selection(time_from=own) for name, own in days.items()}
    spans = {name: _span(own, snapshot.clock(name)) for name, own in times.items()}
    label = "-to-".join(dict.fromkeys([start[:10], end[:10]]))
    return Period(_title(start, end), label, spans)


def day_in_words(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def _span(times: Selection, clock: Clock) -> tuple[int, int]:
    """A date lasts all day: a daily source fails at some time of day."""
    window = times.window(clock)
    return window.first, min(window.last + DAY - 1, LATEST) if clock.daily else window.last


def _dated(start: str, end: str, newest: date) -> tuple[str, str]:
    """A time of day takes the other end's date, or the newest. 22:00 to 06:00 is a night."""
    clock = Clock(Stamps.WALL)
    first, last = (Selection(time_from=one).window(clock).hours for one in (start, end))
    if first and last:
        return f"{newest - timedelta(first > last)} {start}", f"{newest} {end}"
    if first:
        return f"{end[:10] or newest} {start}", end
    if last:
        start = start or str(newest)
        return start, f"{start[:10]} {end}"
    return start, end


def _first_day(snapshot: Snapshot, names: Mapping[str, date], end: str) -> str:
    sources = (one for one in observable_statuses(snapshot) if one.name in names)
    return min(end[:10], *(one.clock.text(one.first or 0)[:10] for one in sources))


def _title(start: str, end: str) -> str:
    if start == end and is_bare_date(start):
        return day_in_words(date.fromisoformat(start))
    start, end = start.replace("T", " "), end.replace("T", " ")
    if start[:10] != end[:10]:
        return f"{start} to {end}"
    hours = [f"{word} {time[11:]}" for word, time in (("from", start), ("to", end)) if time[11:]]
    return f"{day_in_words(date.fromisoformat(start[:10]))}, {' '.join(hours)}"
