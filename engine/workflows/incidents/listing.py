"""Lists the incidents, finds one by its id, and records what an analyst says of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError, suggest
from engine.core.results.incidents import DISMISSED, Breakdown, Incident, IncidentPage, State
from engine.core.results.views import SeriesView
from engine.core.selection import Selection
from engine.store.catalog.incident_notes import NotedIncident
from engine.workflows.incidents.breakdowns import break_down, moved_totals
from engine.workflows.incidents.charts import views_of
from engine.workflows.incidents.grouped import (
    Grouped,
    Notes,
    grouped,
    grouped_with_dismissed,
    incidents_version,
)
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot, remembered

_LONGEST_NOTE = 4000
_AS_THEY_ARE: tuple[str, ...] = (
    "time",
    "severity",
    "state",
    "summary",
    "frames",
    "since",
    "until",
    "id",
)
_AS_THEY_ARE += ("scope", "ended", "impact", "minor")
_TABLE = pa.schema(
    [
        ("time", pa.int64()),
        ("severity", pa.float64()),
        *((name, pa.string()) for name in ("state", "summary", "observable", "frame")),
        *((name, pa.int64()) for name in ("frames", "alerts", "since", "until")),
        *((name, pa.string()) for name in ("explained_by", "note", "author", "id", "scope")),
        ("ended", pa.int64()),
        ("impact", pa.float64()),
        ("assignee", pa.string()),
        ("minor", pa.bool_()),
    ]
)


class Wanted(NamedTuple):
    """Which incidents are listed."""

    selection: Selection
    state: str | None = None
    minor: bool = False  # whether the minor ones are too


class _Selected(NamedTuple):
    """All incidents and their notes; then the selected ones' numbers, and the state of each."""

    found: Grouped
    notes: Notes
    numbers: Ints
    states: np.ndarray


def incident_page(
    snapshot: Snapshot, wanted: Wanted, days_old: range | None, ongoing: bool | None, shown: slice
) -> IncidentPage:
    """The incidents at these places, counting from the most severe."""
    selected = _select(snapshot, wanted.selection, wanted.minor)
    states = selected.states[_is_then(selected.found, selected.numbers, days_old, ongoing)]
    by_state = {one: int((states == one).sum()) for one in State}
    found, notes, numbers = _in_state(snapshot, wanted, selected)
    numbers = numbers[_is_then(found, numbers, days_old, ongoing)]
    grouping, standing = found.grouping, found.standing
    ranks = (grouping.latest, standing.impact, standing.severity)
    order = np.lexsort([rank[numbers] for rank in ranks])[::-1]
    return IncidentPage(
        tuple(found.incidents(numbers[order[shown]], notes)), len(numbers), by_state
    )


def locate(snapshot: Snapshot, id: str) -> tuple[Grouped, int]:
    """The grouping that has this incident, and its number there."""
    link = str(id).strip()
    found = grouped(snapshot, link)
    if (number := found.anchors.find(link)) is None:
        raise InputError(f"There is no incident {id!r}. Check the id; or its series was removed.")
    return found, number


def find_incident(snapshot: Snapshot, id: str) -> Incident:
    found, number = locate(snapshot, id)
    return next(found.incidents(np.array([number]), found.notes(snapshot.contents.incident_notes)))


def set_state(snapshot: Snapshot, id: str, state: str, note: str, author: str) -> int:
    if len(note) > _LONGEST_NOTE:
        raise InputError(f"A note has {_LONGEST_NOTE:,} characters at most. Shorten it.")
    if (word := _state(state)) == DISMISSED:
        raise InputError("An incident is dismissed by labels. Call `dismiss` instead.")
    found, number = locate(snapshot, id)
    if number in found.dismissals:
        raise InputError("This incident is dismissed. Restore it first.")
    noted = NotedIncident(found.anchors.of_incident(number), int(found.grouping.sizes[number]))
    return snapshot.store.incident_notes.add([noted], State(word), note.strip(), author)


@remembered(version=incidents_version)
def incident_views(snapshot: Snapshot, id: str, limit: int) -> list[SeriesView]:
    return views_of(snapshot, find_incident(snapshot, id), limit)


@remembered(version=incidents_version)
def incident_breakdowns(snapshot: Snapshot, id: str, limit: int) -> list[Breakdown]:
    outlines = grouped(snapshot).alerts.outlines
    totals = moved_totals(find_incident(snapshot, id), outlines)[:limit]
    return [one for one in break_down(snapshot, totals, outlines).values() if one.contributions]


def incident_table(snapshot: Snapshot, wanted: Wanted) -> pa.Table:
    """A row for each incident, oldest first, with times in nanoseconds."""
    selected = _select(snapshot, wanted.selection, wanted.minor)
    found, notes, numbers = _in_state(snapshot, wanted, selected)
    numbers = numbers[np.argsort(found.alerts.seen[found.grouping.lead[numbers]], kind="stable")]
    incidents = list(found.incidents(numbers, notes))
    outlines = found.alerts.outlines
    totals = [moved_totals(incident, outlines)[:1] for incident in incidents]
    breakdowns = break_down(snapshot, (alert for some in totals for alert in some), outlines)
    rows = [
        _row(incident, [breakdowns[alert] for alert in some])
        for incident, some in zip(incidents, totals, strict=True)
    ]
    return pa.Table.from_pylist(rows, _TABLE)


def _row(incident: Incident, breakdowns: Sequence[Breakdown]) -> dict[str, object]:
    observable = incident.lead.key.observable
    parts = [part for breakdown in breakdowns for part in breakdown.contributions[:5]]
    return {name: getattr(incident, name) for name in _AS_THEY_ARE} | {
        "observable": observable,
        "frame": next(a.key.frame for a in incident.alerts if a.key.observable == observable),
        "alerts": len(incident.raised),
        "assignee": "",
        "explained_by": "; ".join(f"{part.frame} {part.share:.0%}" for part in parts),
        "note": incident.note.text if incident.note else "",
        "author": incident.notes[-1].author if incident.notes else "",
    }


def _select(snapshot: Snapshot, selection: Selection, minor: bool) -> _Selected:
    found = grouped(snapshot)
    notes = found.notes(snapshot.contents.incident_notes)
    states = np.full(len(found.grouping), State.OPEN.value, dtype="U12")
    states[list(notes)] = [str(entries[-1].note.state) for entries in notes.values()]
    numbers = found.selected(scopes_of(snapshot, selection), selection)
    if not minor:
        numbers = numbers[~found.standing.is_minor[numbers] | np.isin(numbers, list(notes))]
    return _Selected(found, notes, numbers, states[numbers])


def _in_state(
    snapshot: Snapshot, wanted: Wanted, selected: _Selected
) -> tuple[Grouped, Notes, Ints]:
    """Those of the wanted state. The dismissed are in a grouping of their own, made only now."""
    found, notes, numbers, states = selected
    if not wanted.state:
        return found, notes, numbers
    if (state := _state(wanted.state)) != DISMISSED:
        return found, notes, numbers[states == state]
    found = grouped_with_dismissed(snapshot)
    numbers = found.selected(scopes_of(snapshot, wanted.selection), wanted.selection)
    notes = found.notes(snapshot.contents.incident_notes)
    return found, notes, numbers[np.isin(numbers, list(found.dismissals))]


def _is_then(found: Grouped, numbers: Ints, days_old: range | None, ongoing: bool | None) -> Bools:
    is_wanted = np.ones(len(numbers), bool)
    if days_old is not None:
        age = found.grouping.age[numbers]
        is_wanted &= (age >= days_old.start) & (age < days_old.stop)
    if ongoing is not None:
        is_wanted &= found.standing.is_ongoing[numbers] == ongoing
    return is_wanted


def _state(word: str) -> str:
    if (state := str(word).lower()) not in (known := [*map(str, State), DISMISSED]):
        raise InputError(f"{word!r} is not a state. {suggest(str(word), known)}")
    return state
