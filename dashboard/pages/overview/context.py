"""What surrounds an incident: the other series that moved then, and earlier incidents like it."""

from typing import Any

from dash import Output, html

from dashboard.address import View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.badges import severity_badge, tag
from dashboard.components.formatting import change, number
from dashboard.components.links import point_href
from dashboard.components.plain_table import plain_table
from dashboard.context import current_workspace
from dashboard.pages.overview.incident_list import when
from dashboard.pages.overview.params import INCIDENT, chosen_incident
from engine.core.results.extent import Companion
from engine.core.results.incidents import Incident, State
from engine.core.units import with_unit

_HOW = "Its mean during the incident, against its level just before"

callbacks = Callbacks()


def layout() -> html.Div:
    parts = [html.Div(id="incident-companions"), html.Div(id="incident-precedents")]
    return html.Div(parts, className="incident-context")


@callbacks.on(Output("incident-companions", "children"), address(INCIDENT, filters=False))
def draw_companions(view: View) -> list[Any]:
    if (incident := chosen_incident(view)) is None or incident.by_clock:
        return []
    rows = list(map(_companion, current_workspace().incidents.also_moved(incident.id)))
    table = plain_table(
        ("Series", "Before", "During", "Change", "Alert"), rows, numbers=range(1, 5)
    )
    nothing = html.P("No other series left its usual course.", className="muted")
    title = html.H3("What else moved then", className="eyebrow", title=_HOW)
    return [title, table if rows else nothing]


def _companion(one: Companion) -> list[Any]:
    link = html.A(f"{one.key.observable} › {one.key.series}", href=point_href(one.key, one.time))
    where = one.key.frame if one.frames == 1 else f"mean of {one.scope or 'all frames'}"
    figures = (with_unit(number(figure), one.unit) for figure in (one.before, one.during))
    alert = tag("Alerted", "bad") if one.alerted else html.Span("None", className="muted")
    name = [link, html.Span(where, className="muted ms-2")]
    return [name, *figures, change(one.during, one.before), alert]


@callbacks.on(Output("incident-precedents", "children"), address(INCIDENT, filters=False))
def draw_precedents(view: View) -> list[Any]:
    if (incident := chosen_incident(view)) is None:
        return []
    earlier = current_workspace().incidents.similar(incident.id)
    title = html.H3("Earlier incidents like it", className="eyebrow")
    nothing = html.P("There is none.", className="muted")
    return [title, html.Ul(list(map(_precedent, earlier))) if earlier else nothing]


def _precedent(incident: Incident) -> html.Li:
    opens = changes_address(incident=incident.id)
    line = [
        severity_badge(incident.severity),
        html.Button(when(incident), className="link", **opens),
        html.Span(incident.headline, className="clip", title=incident.summary),
        None if incident.state == State.OPEN else tag(incident.state.title()),
    ]
    note = incident.note
    said = [html.Q(note.text[:500]), html.Span(note.author, className="muted ms-2")] if note else []
    return html.Li([html.Div(line), html.Div(said) if note else None])
