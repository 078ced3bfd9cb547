"""`Workspace.incidents`: what is wrong with the system, and what analysts did about them."""

import pandas as pd

from engine.core.output.export import check_format
from engine.core.output.tables import for_export, typed
from engine.core.results.extent import Comparison, Cost
from engine.core.results.incidents import Breakdown, Incident, IncidentPage
from engine.core.results.views import Download, SeriesView
from engine.core.selection import Selection
from engine.workflows.exports.downloads import download
from engine.workflows.incidents import listing
from engine.workflows.incidents.comparing import incident_comparisons
from engine.workflows.incidents.costs import cost_of
from engine.workflows.incidents.listing import Wanted
from engine.workflows.site.site import Site


class Incidents:
    """Lists incidents. A selection picks by their alerts and scopes, and never regroups."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def table(
        self, selection: Selection = Selection(), *, state: str | None = None, minor: bool = False
    ) -> pd.DataFrame:
        """A row for each incident, oldest first.

        Args:
            selection: the filters.
            state: `open`, `acknowledged` or `resolved`; None is all.
            minor: add the alerts that are in no incident.
        """
        snapshot = self._site.for_reading()
        return typed(
            listing.incident_table(snapshot, Wanted(selection, state, minor)), snapshot.clocks
        )

    def export(
        self,
        selection: Selection = Selection(),
        *,
        state: str | None = None,
        format: str = "csv",
        minor: bool = False,
    ) -> Download:
        """The rows of `table` as a file.

        Args:
            selection: the filters.
            state: as for `table`.
            format: `csv`, `xlsx`, `parquet` or `json`.
            minor: as for `table`.
        """
        ending, snapshot = check_format(format), self._site.for_reading()
        table = listing.incident_table(snapshot, Wanted(selection, state, minor))
        return download("incidents", [for_export(table, snapshot.clocks, ending)], ending)

    def page(
        self,
        selection: Selection = Selection(),
        *,
        state: str | None = None,
        days_old: range | None = None,
        offset: int = 0,
        limit: int = 25,
        minor: bool = False,
        ongoing: bool | None = None,
    ) -> IncidentPage:
        """Some incidents in full, the most severe first.

        Args:
            selection: the filters.
            state: as for `table`.
            days_old: counted from an incident's latest alert to its observable's newest row.
            offset: how many to pass over.
            limit: how many to return.
            minor: as for `table`.
            ongoing: only those that go on, or only those that have ended; None is both.
        """
        wanted, shown = Wanted(selection, state, minor), slice(offset, offset + limit)
        return listing.incident_page(self._site.for_reading(), wanted, days_old, ongoing, shown)

    def get(self, id: str) -> Incident:
        """One incident in full.

        Args:
            id: its id, which stays good while it grows, merges or loses alerts.
        """
        return listing.find_incident(self._site.for_reading(), id)

    def comparisons(self, id: str, *, limit: int = 2) -> list[Comparison]:
        """An incident's scope against the rest of its observable, around its time.

        Args:
            id: the incident's.
            limit: how many series at most; the main one is first.
        """
        return list(incident_comparisons(self._site.for_reading(), id, limit))

    def cost(self, incident: Incident) -> Cost:
        """How long an incident lasted, how much traffic it touched, and what was lost or gained.

        Args:
            incident: as `page` or `get` gave it.
        """
        return cost_of(self._site.for_reading(), incident)

    def views(self, id: str, *, limit: int = 6) -> list[SeriesView]:
        """The series that show an incident best, around its time.

        Args:
            id: the incident's.
            limit: how many series at most.
        """
        return list(listing.incident_views(self._site.for_reading(), id, limit))

    def breakdowns(self, id: str, *, limit: int = 3) -> list[Breakdown]:
        """For each of an incident's totals, the frames below it that account for its move.

        Args:
            id: the incident's.
            limit: how many totals at most.
        """
        return list(listing.incident_breakdowns(self._site.for_reading(), id, limit))

    def set_state(self, id: str, state: str, *, note: str = "", author: str = "") -> int:
        """Record an incident's new state, and return the action's number. Earlier ones are kept.

        Args:
            id: the incident's.
            state: `open`, `acknowledged` or `resolved`.
            note: words to keep with it.
            author: who says so.
        """
        return listing.set_state(self._site.snapshot(), id, state, note, author)
