"""`Workspace.incidents`: what is wrong with the system, and what analysts did about them."""

from collections.abc import Mapping, Sequence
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
from engine.workflows.feedback.incident_labels import label_incidents, restore_incidents
from engine.workflows.incidents import listing, noting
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
        self,
        selection: Selection = Selection(),
        *,
        state: str | None = None,
        minor: bool = False,
        assignee: str | None = None,
    ) -> pd.DataFrame:
        """A row for each incident, oldest first.

        Args:
            selection: the filters.
            state: `open`, `acknowledged` or `resolved`, or None for these three; or else
                `dismissed`, or `minor` for the alerts that are in no incident.
            minor: add the alerts that are in no incident.
            assignee: only this person's; "" is nobody's, and None anybody's.
        """
        snapshot, wanted = self._site.for_reading(), Wanted(selection, state, minor, assignee)
        return typed(listing.incident_table(snapshot, wanted), snapshot.clocks)

    def export(
        self,
        selection: Selection = Selection(),
        *,
        state: str | None = None,
        format: str = "csv",
        minor: bool = False,
        assignee: str | None = None,
    ) -> Download:
        """The rows of `table` as a file.

        Args:
            selection: the filters.
            state: as for `table`.
            format: `csv`, `xlsx`, `parquet` or `json`.
            minor: as for `table`.
            assignee: as for `table`.
        """
        ending, snapshot = check_format(format), self._site.for_reading()
        table = listing.incident_table(snapshot, Wanted(selection, state, minor, assignee))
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
        assignee: str | None = None,
        fold: bool = False,
        repeats: str | None = None,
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
            assignee: as for `table`.
            fold: of three or more with the same scope, series and direction, return only the
                most severe, and name them all in the page's `repeats`.
            repeats: only those with this `key`, from a folded page's `repeats`.
        """
        wanted = Wanted(selection, state, minor, assignee, days_old, ongoing, repeats)
        shown = slice(offset, offset + limit)
        return listing.incident_page(self._site.for_reading(), wanted, shown, fold)

    def ids(
        self,
        selection: Selection = Selection(),
        *,
        state: str | None = None,
        days_old: range | None = None,
        ongoing: bool | None = None,
        assignee: str | None = None,
    ) -> list[str]:
        """The ids of all that `page` would list, to act on them at once.

        Args:
            selection: the filters.
            state: as for `table`.
            days_old: as for `page`.
            ongoing: as for `page`.
            assignee: as for `table`.
        """
        wanted = Wanted(selection, state, assignee=assignee, days_old=days_old, ongoing=ongoing)
        return listing.incident_ids(self._site.for_reading(), wanted)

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

    def set_state(
        self, id: str | Sequence[str], state: str, *, note: str = "", author: str = ""
    ) -> int:
        """Record an incident's new state, and return the action's number. Earlier ones are kept.

        Args:
            id: the incident's, or those of many.
            state: `open`, `acknowledged` or `resolved`.
            note: words to keep with it.
            author: who says so.
        """
        return noting.set_state(self._site.snapshot(), id, state, note, author)

    def assign(self, id: str | Sequence[str], assignee: str, *, author: str = "") -> int:
        """Say who is to look after an incident, and return the action's number. Its state stays.

        Args:
            id: the incident's, or those of many.
            assignee: an account's name, or any other, such as a team's; "" is nobody.
            author: who says so.
        """
        return noting.assign(self._site.snapshot(), id, assignee, author)

    def assignees(self) -> list[str]:
        """Those who were given an incident, the latest first; then the analysts and admins."""
        return noting.assignees(self._site.for_reading())

    def dismiss(self, id: str | Sequence[str], *, note: str = "", author: str = "") -> int:
        """Call an incident a false alarm, and return the action's number.

        Its alerts and stand-ins are labelled normal, and it is then listed only as `dismissed`.

        Args:
            id: the incident's, or those of many.
            note: words to keep with the labels.
            author: who says so.
        """
        return label_incidents(self._site.snapshot(), id, Label.NORMAL, note, author)

    def confirm(self, id: str | Sequence[str], *, note: str = "", author: str = "") -> int:
        """Label an incident's alerts and stand-ins as anomalies, and return the action's number.

        Args:
            id: the incident's, or those of many.
            note: words to keep with the labels.
            author: who says so.
        """
        return label_incidents(self._site.snapshot(), id, Label.ANOMALY, note, author)

    def restore(self, id: str | Sequence[str], *, author: str = "") -> int:
        """Take away the labels that dismiss an incident, and return the action's number.

        Args:
            id: the incident's, or those of many.
            author: whose work this is.
        """
        return restore_incidents(self._site.snapshot(), id, author)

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
