"""Lists the incidents, and finds them by their ids."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError, suggest
from engine.core.results.incidents import (
    DISMISSED,
    MINOR,
    Breakdown,
    Incident,
    IncidentPage,
    Repeats,
    State,
    assignee_of,
)
from engine.core.results.views import SeriesView
from engine.core.selection import Selection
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

_AGAIN_AND_AGAIN = 3  # incidents; fewer are not folded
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
_AS_THEY_ARE += ("scope", "ended", "impact", "assignee", "minor")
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

Located = list[tuple[Grouped, int]]
"""Some incidents, each as a grouping and its number there."""


class Wanted(NamedTuple):
    """Which incidents are listed."""

    selection: Selection
    state: str | None = None
    minor: bool = False  # whether the minor ones are too
    assignee: str | None = None
    days_old: range | None = None
    ongoing: bool | None = None
    repeats: str | None = None  # their key


class _Selected(NamedTuple):
    """All incidents and their notes; then the selected ones' numbers, and the state of each."""

    found: Grouped
    notes: Notes
    numbers: Ints
    states: np.ndarray


def incident_page(snapshot: Snapshot, wanted: Wanted, shown: slice, fold: bool) -> IncidentPage:
    """The incidents at these places, counting from the most severe. A fold takes one place."""
    selected = _select(snapshot, wanted)
    by_state = {one: int((selected.states == one).sum()) for one in State}
    found, notes, numbers = _in_state(snapshot, wanted, selected)
    numbers = _ranked(found, numbers, wanted)
    rows = _folded(found, numbers, shown) if fold else list(numbers[shown, None])
    incidents = tuple(found.incidents(np.array([row[0] for row in rows], np.int64), notes))
    repeats = {
        incident.id: _repeats(found, notes, row)
        for incident, row in zip(incidents, rows, strict=True)
        if len(row) > 1
    }
    return IncidentPage(incidents, len(numbers), by_state, repeats)


def incident_ids(snapshot: Snapshot, wanted: Wanted) -> list[str]:
    found, _, numbers = _in_state(snapshot, wanted, _select(snapshot, wanted))
    return found.anchors.of_alerts(found.grouping.lead[_ranked(found, numbers, wanted)])


def _ranked(found: Grouped, numbers: Ints, wanted: Wanted) -> Ints:
    """The most severe first; only the wanted repeats, if some are."""
    if wanted.repeats is not None:
        numbers = numbers[found.courses.of(numbers) == wanted.repeats]
    ranks = (found.grouping.latest, found.standing.impact, found.standing.severity)
    return numbers[np.lexsort([rank[numbers] for rank in ranks])[::-1]]


def _folded(found: Grouped, numbers: Ints, shown: slice) -> list[Ints]:
    """The incidents of each row that is shown. Repeats lie where the first of them does."""
    course = pd.factorize(found.courses.of(numbers))[0]
    is_repeat = np.bincount(course)[course] >= _AGAIN_AND_AGAIN
    row = pd.factorize(np.where(is_repeat, course, len(course) + np.arange(len(course))))[0]
    return [numbers[row == place] for place in range(row.max(initial=-1) + 1)[shown]]


def _repeats(found: Grouped, notes: Notes, numbers: Ints) -> Repeats:
    # A beginning is known only once described, and may lie long before the opening.
    opened = found.alerts.seen[found.grouping.lead[numbers]]
    some = np.unique([numbers[0], *numbers[opened.argsort()[-3:]]])
    latest = max(found.incidents(some, notes), key=lambda one: one.since)
    ids = found.anchors.of_alerts(found.grouping.lead[numbers])
    return Repeats(found.courses.of(numbers[:1])[0], tuple(ids), latest)


def locate(snapshot: Snapshot, id: str) -> tuple[Grouped, int]:
    """The grouping that has this incident, and its number there."""
    link = str(id).strip()
    found = grouped(snapshot, link)
    if (number := found.anchors.find(link)) is None:
        raise InputError(f"There is no incident {id!r}. Check the id; or its series was removed.")
    return found, number


def locate_all(snapshot: Snapshot, ids: str | Sequence[str]) -> Located:
    """As `locate`, for each incident once, however many of the ids lead to it."""
    if not (links := [ids] if isinstance(ids, str) else [str(id).strip() for id in ids]):
        raise InputError("No incident is selected. Choose at least one.")
    listed = grouped(snapshot)
    located = (_locate_from(listed, snapshot, link) for link in links)
    return list(dict.fromkeys(located))


def which_of(located: Located) -> str:
    """The subject of an error's sentence."""
    return "This incident" if len(located) == 1 else "One of these incidents"


def _locate_from(listed: Grouped, snapshot: Snapshot, link: str) -> tuple[Grouped, int]:
    number = listed.anchors.find(link) if listed.anchors.holds(link) else None
    return locate(snapshot, link) if number is None else (listed, number)


def find_incident(snapshot: Snapshot, id: str) -> Incident:
    found, number = locate(snapshot, id)
    return next(found.incidents(np.array([number]), found.notes(snapshot.contents.incident_notes)))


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
    found, notes, numbers = _in_state(snapshot, wanted, _select(snapshot, wanted))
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
        "explained_by": "; ".join(f"{part.frame} {part.share:.0%}" for part in parts),
        "note": incident.note.text if incident.note else "",
        "author": incident.notes[-1].author if incident.notes else "",
    }


def _select(snapshot: Snapshot, wanted: Wanted) -> _Selected:
    found = grouped(snapshot)
    notes = found.notes(snapshot.contents.incident_notes)
    states = np.full(len(found.grouping), State.OPEN.value, dtype="U12")
    if not wanted.minor or str(wanted.state).lower() == MINOR:
        states[found.standing.is_minor] = MINOR
    states[list(notes)] = [str(entries[-1].note.state) for entries in notes.values()]
    numbers = _narrowed(snapshot, found, notes, wanted)
    return _Selected(found, notes, numbers, states[numbers])


def _in_state(
    snapshot: Snapshot, wanted: Wanted, selected: _Selected
) -> tuple[Grouped, Notes, Ints]:
    """Those of the wanted state. The dismissed are in a grouping of their own, made only now."""
    found, notes, numbers, states = selected
    if not wanted.state:
        return found, notes, numbers[states != MINOR]
    if (state := checked_state(wanted.state)) != DISMISSED:
        return found, notes, numbers[states == state]
    found = grouped_with_dismissed(snapshot)
    notes = found.notes(snapshot.contents.incident_notes)
    numbers = _narrowed(snapshot, found, notes, wanted)
    return found, notes, numbers[np.isin(numbers, list(found.dismissals))]


def _narrowed(snapshot: Snapshot, found: Grouped, notes: Notes, wanted: Wanted) -> Ints:
    """The wanted incidents, in any state."""
    numbers = found.selected(scopes_of(snapshot, wanted.selection), wanted.selection)
    numbers = numbers[_is_then(found, numbers, wanted.days_old, wanted.ongoing)]
    if wanted.assignee is not None:
        assignees = np.full(len(found.grouping), "", dtype=object)
        assignees[list(notes)] = [assignee_of([one.note for one in own]) for own in notes.values()]
        numbers = numbers[assignees[numbers] == wanted.assignee]
    return numbers


def _is_then(found: Grouped, numbers: Ints, days_old: range | None, ongoing: bool | None) -> Bools:
    is_wanted = np.ones(len(numbers), bool)
    if days_old is not None:
        age = found.grouping.age[numbers]
        is_wanted &= (age >= days_old.start) & (age < days_old.stop)
    if ongoing is not None:
        is_wanted &= found.standing.is_ongoing[numbers] == ongoing
    return is_wanted


def checked_state(word: str) -> str:
    if (state := str(word).lower()) not in (known := [*map(str, State), DISMISSED, MINOR]):
        raise InputError(f"{word!r} is not a state. {suggest(str(word), known)}")
    return state
