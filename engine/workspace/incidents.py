"""`Workspace.incidents`: alerts that belong together, and what analysts did about them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.errors import InputError, suggest
from engine.core.output.tables import typed
from engine.core.results.incidents import Breakdown, Incident, IncidentPage, State
from engine.core.results.views import SeriesView
from engine.core.selection import Selection
from engine.workflows.incidents.breakdowns import break_down, moved_totals
from engine.workflows.incidents.charts import views_of
from engine.workflows.incidents.grouped import Grouped, Notes, grouped
from engine.workflows.site.memo import remembered
from engine.workflows.site.site import Site

_LONGEST_NOTE = 4000
_TABLE = pa.schema(
    [
        ("time", pa.int64()),
        ("severity", pa.float64()),
        *((name, pa.string()) for name in ("state", "summary", "observable", "frame")),
        *((name, pa.int64()) for name in ("frames", "alerts", "since", "until")),
        *((name, pa.string()) for name in ("explained_by", "note", "author", "id")),
    ]
)


class Incidents:
    """A selection picks the incidents that have a selected alert; it never regroups them."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def table(
        self, selection: Selection = Selection(), *, state: str | None = None
    ) -> pd.DataFrame:
        """A row for each incident, oldest first."""
        return typed(incident_table(self._site, selection, state), self._site.clocks())

    def page(
        self,
        selection: Selection = Selection(),
        *,
        state: str | None = None,
        days_old: range | None = None,
        offset: int = 0,
        limit: int = 25,
    ) -> IncidentPage:
        """Some incidents in full, the most severe first.

        `days_old` counts from an incident's latest alert to the newest row of its observable.
        """
        found, notes, numbers, states = _select(self._site, selection)
        grouping = found.grouping
        if days_old is not None:
            age = grouping.age[numbers]
            is_of_age = (age >= days_old.start) & (age < days_old.stop)
            numbers, states = numbers[is_of_age], states[is_of_age]
        by_state = {one: int((states == one).sum()) for one in State}
        numbers = numbers[states == _state(state)] if state else numbers
        ranks = (grouping.latest, grouping.sizes, grouping.severity)
        order = np.lexsort([rank[numbers] for rank in ranks])[::-1]
        shown = numbers[order[offset : offset + limit]]
        return IncidentPage(tuple(found.incidents(shown, notes)), len(numbers), by_state)

    def get(self, id: str) -> Incident:
        """An id stays good while the incident grows, merges or loses alerts."""
        found = grouped(self._site)
        notes = found.notes(self._site.store.incident_notes.history())
        return next(found.incidents(np.array([_number(found, id)]), notes))

    def views(self, id: str, *, limit: int = 6) -> list[SeriesView]:
        """Its most telling series, around its time."""
        site, incident = self._site, self.get(id)
        return remembered(site, ("views", id, limit), lambda: views_of(site, incident, limit))[:]

    def breakdowns(self, id: str, *, limit: int = 3) -> list[Breakdown]:
        """For the incident's totals, the frames below them that account for their move."""
        outlines = grouped(self._site).alerts.outlines
        totals = moved_totals(self.get(id), outlines)[:limit]
        found = remembered(
            self._site, ("breakdowns", id, limit), lambda: break_down(self._site, totals, outlines)
        )
        return [breakdown for breakdown in found.values() if breakdown.contributions]

    def set_state(self, id: str, state: str, *, note: str = "", author: str = "") -> None:
        """`open`, `acknowledged` or `resolved`. Earlier states and notes are kept."""
        if len(note) > _LONGEST_NOTE:
            raise InputError(f"A note has {_LONGEST_NOTE:,} characters at most. Shorten it.")
        found = grouped(self._site)
        number = _number(found, id)
        anchors, alerts = found.anchors.of_incident(number), int(found.grouping.sizes[number])
        self._site.store.incident_notes.add(anchors, alerts, _state(state), note.strip(), author)


def incident_table(site: Site, selection: Selection, state: str | None) -> pa.Table:
    """With times in nanoseconds."""
    found, notes, numbers, states = _select(site, selection)
    numbers = numbers[states == _state(state)] if state else numbers
    numbers = numbers[np.argsort(found.alerts.seen[found.grouping.lead[numbers]], kind="stable")]
    incidents = list(found.incidents(numbers, notes))
    outlines = found.alerts.outlines
    totals = [moved_totals(incident, outlines)[:1] for incident in incidents]
    breakdowns = break_down(site, (alert for some in totals for alert in some), outlines)
    rows = [
        _row(incident, [breakdowns[alert] for alert in some])
        for incident, some in zip(incidents, totals, strict=True)
    ]
    return pa.Table.from_pylist(rows, _TABLE)


def _row(incident: Incident, breakdowns: Sequence[Breakdown]) -> dict[str, object]:
    observable = incident.lead.key.observable
    parts = [part for breakdown in breakdowns for part in breakdown.contributions[:5]]
    return {
        name: getattr(incident, name)
        for name in ("time", "severity", "state", "summary", "frames", "since", "until", "id")
    } | {
        "observable": observable,
        "frame": next(a.key.frame for a in incident.alerts if a.key.observable == observable),
        "alerts": len(incident.alerts),
        "explained_by": "; ".join(f"{part.frame} {part.share:.0%}" for part in parts),
        "note": incident.note.text if incident.note else "",
        "author": incident.notes[-1].author if incident.notes else "",
    }


def _select(site: Site, selection: Selection) -> tuple[Grouped, Notes, Ints, np.ndarray]:
    """Also the selected incidents, and the state of each."""
    found = grouped(site)
    notes = found.notes(site.store.incident_notes.history())
    states = np.full(len(found.grouping), State.OPEN.value, dtype="U12")
    states[list(notes)] = [entries[-1].note.state.value for entries in notes.values()]
    numbers = found.selected(site.scopes(selection), selection)
    return found, notes, numbers, states[numbers]


def _number(found: Grouped, id: str) -> int:
    if (number := found.anchors.find(str(id).strip())) is None:
        raise InputError(
            f"There is no incident {id!r}. Check the id; or its alerts were labelled normal, "
            "or went away when they were detected anew."
        )
    return number


def _state(word: str) -> State:
    try:
        return State(str(word).lower())
    except ValueError:
        remedy = suggest(str(word), map(str, State))
        raise InputError(f"{word!r} is not a state. {remedy}") from None
