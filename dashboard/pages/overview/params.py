"""The Overview's part of the URL."""

from dashboard.address import Param, View
from dashboard.context import current_user, current_workspace
from engine.core.errors import InputError
from engine.core.results.incidents import DISMISSED, MINOR, Incident, State

INCIDENT = Param("incident", "")
STATE = Param("state", State.OPEN.value, choices=[*map(str, State), DISMISSED, MINOR])
MINE = Param("mine", False)
RHYTHM = Param("rhythm", "intraday", choices=["intraday", "daily"])


def has_span(view: View) -> bool:
    return bool(view.selection.time_from or view.selection.time_to)


def assignee_of(view: View) -> str | None:
    """Whose incidents are listed; None is anybody's."""
    return current_user().name if MINE.read(view) else None


def chosen_incident(view: View) -> Incident | None:
    """The incident that the address names; None if it names none, or that one has gone."""
    try:
        return current_workspace().incidents.get(name) if (name := INCIDENT.read(view)) else None
    except InputError:
        return None
