"""`Workspace.incidents`: what is wrong with the system, and what analysts did about them."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from engine.core.output.export import check_format
from engine.core.output.tables import for_export, typed
from engine.core.results.extent import Companion, Comparison, Cost
from engine.core.results.incidents import Breakdown, Incident, IncidentPage
from engine.core.results.views import Download, SeriesView
from engine.core.selection import Selection
from engine.core.vocabulary import Label
from engine.workflows.exports.downloads import download
from engine.workflows.feedback import reporting
from engine.workflows.feedback.incident_labels import label_incident, restore_incident
from engine.workflows.incidents import listing
from engine.workflows.incidents.companions import incident_companions
from engine.workflows.incidents.comparing import incident_comparisons
from engine.workflows.incidents.costs import cost_of
from engine.workflows.incidents.listing import Wanted
from engine.workflows.incidents.precedents import precedents
from engine.workflows.site.dimensions import dimensions_of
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
            state: `open`, `acknowledged`, `resolved` or `dismissed`; None is all but the last.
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
        """One incident in full, even if it is dismissed.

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

    def also_moved(self, id: str, *, limit: int = 6) -> list[Companion]:
        """Other series of any observable that moved during an incident, the clearest first.

        Args:
            id: the incident's.
            limit: how many at most.
        """
        return list(incident_companions(self._site.for_reading(), id, limit))

    def similar(self, id: str, *, limit: int = 4) -> list[Incident]:
        """Earlier incidents of the same series, direction and scope. Those with notes are first.

        Args:
            id: the incident's.
            limit: how many at most.
        """
        return precedents(self._site.for_reading(), id, limit)

    def set_state(self, id: str, state: str, *, note: str = "", author: str = "") -> int:
        """Record an incident's new state, and return the action's number. Earlier ones are kept.

        Args:
            id: the incident's.
            state: `open`, `acknowledged` or `resolved`.
            note: words to keep with it.
            author: who says so.
        """
        return listing.set_state(self._site.snapshot(), id, state, note, author)

    def dismiss(self, id: str, *, note: str = "", author: str = "") -> int:
        """Call an incident a false alarm, and return the action's number.

        Its alerts and stand-ins are labelled normal, and it is then listed only as `dismissed`.

        Args:
            id: the incident's.
            note: words to keep with the labels.
            author: who says so.
        """
        return label_incident(self._site.snapshot(), id, Label.NORMAL, note, author)

    def confirm(self, id: str, *, note: str = "", author: str = "") -> int:
        """Label an incident's alerts and stand-ins as anomalies, and return the action's number.

        Args:
            id: the incident's.
            note: words to keep with the labels.
            author: who says so.
        """
        return label_incident(self._site.snapshot(), id, Label.ANOMALY, note, author)

    def restore(self, id: str, *, author: str = "") -> int:
        """Take away the labels that dismiss an incident, and return the action's number.

        Args:
            id: the incident's.
            author: whose work this is.
        """
        return restore_incident(self._site.snapshot(), id, author)

    def report(
        self,
        observable: str,
        scope: str | Mapping[str, str],
        time_from: str | date,
        time_to: str | date,
        *,
        series: str | None = None,
        note: str = "",
        author: str = "",
    ) -> Incident:
        """Add an incident that detection missed, and return it.

        This is one action, which labels the few most deviant points there as anomalies.

        Args:
            observable: its name.
            scope: such as `Gateway=GW3, Product=OPT`, or those as a dictionary; empty is the whole.
            time_from: its first bad row.
            time_to: its last.
            series: the one that was wrong; None finds those that moved most.
            note: words to keep with it.
            author: who says so.
        """
        span = time_from, time_to
        return reporting.report(self._site, observable, scope, span, series, note, author)

    def dimensions(self, observable: str) -> dict[str, list[str]]:
        """What a scope can name: the values of each dimension.

        Args:
            observable: its name.
        """
        found = dimensions_of(self._site.for_reading(), observable)
        return {name: list(own) for name, own in zip(found.names, found.labels, strict=True)}
