"""The open incident: what it is, where to go from it, and what to do about it."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, html, no_update

from dashboard.address import WHOLE_ADDRESS, View, address, changes_address, href, show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components import labelling, raw_events
from dashboard.components.badges import severity_badge, tag
from dashboard.components.controls import aria, button, hidden_label, link_button
from dashboard.components.formatting import ago
from dashboard.components.links import frame_href, point_href
from dashboard.components.messages import empty_state, toast
from dashboard.context import current_user, current_workspace
from dashboard.pages.overview import assigning, context, evidence, extent
from dashboard.pages.overview.incident_list import facts, when
from dashboard.pages.overview.params import INCIDENT, chosen_incident
from engine.core.hierarchy import path_of
from engine.core.results import incidents
from engine.core.results.incidents import Incident, Note

_TONES = {"open": "info", "acknowledged": "warning", "resolved": "good", "dismissed": "neutral"}
_LABELLING = {"confirm": "confirmed", "dismiss": "dismissed", "restore": "restored"}
_ACTIONS = (*incidents.State, *_LABELLING)
_MOST_FOCUSED = 12  # frames in the link to the associations
_MOST_NOTES = 20

callbacks = Callbacks()


def layout(view: View) -> html.Section:
    away = changes_address(incident=None)
    close = button("Close the incident", symbol="x-lg", look="icon", key="Escape", **away)
    links = html.Div(id="incident-links", className="toolbar")
    tools = html.Div([links, assigning.control("incident"), close], className="toolbar")
    header = [html.H2(id="incident-title"), tools]
    body = [html.Div(id="incident-story"), extent.layout(view), context.layout(), evidence.layout()]
    return html.Section(
        [html.Header(header), html.Div(body, className="panel-body", tabIndex=0), _actions()],
        id="incident",
        className="panel scrolls",
        hidden=not INCIDENT.read(view),
        **aria(label="Incident"),
    )


def _actions() -> html.Footer:
    note = dbc.Input(
        id="incident-note", placeholder="Add a note", maxlength=2000, autocomplete="off"
    )
    states = [
        button("Reopen", symbol="arrow-repeat", id="incident-open"),
        button("Acknowledge", key="c", id="incident-acknowledged"),
        button("Resolve", key="r", look="primary", id="incident-resolved"),
    ]
    labels = [
        button("Confirm it as real", symbol="flag", look="icon", key="a", id="incident-confirm"),
        button("Dismiss", key="n", id="incident-dismiss", title="It is a false alarm"),
    ]
    restore = button("Restore", look="primary", id="incident-restore", hidden=True)
    return html.Footer(
        [hidden_label("Note", note), *labels, labelling.undo_control(), *states, restore],
        hidden=not current_user().may("analyst"),
    )


callbacks.in_browser(
    "overview.showIncident",
    Output("incident", "hidden"),
    Output("incident-note", "value", allow_duplicate=True),
    address(INCIDENT, filters=False, live=False),
    prevent_initial_call=True,
)


@callbacks.on(
    Output("incident-title", "children"),
    Output("incident-links", "children"),
    Output("incident-story", "children"),
    *(Output(f"incident-{action}", "hidden") for action in _ACTIONS),
    address(INCIDENT, filters=False),
)
def draw(view: View) -> tuple[Any, ...]:
    if (incident := chosen_incident(view)) is None:
        why = "Check the link. Its series may have been removed, or its rows replaced."
        gone = empty_state("There is no such incident", why)
        return "Incident", None, gone if INCIDENT.read(view) else None, *[True] * len(_ACTIONS)
    title = [
        severity_badge(incident.severity),
        when(incident),
        None
        if incident.clock.daily
        else html.Span(incident.clock.description, className="muted clip"),
        tag("Ongoing", "bad") if incident.ended is None else None,
        tag(incident.state.title(), _TONES[incident.state]),
    ]
    story = [
        html.P(incident.summary, className="incident-lede"),
        html.Div(facts(incident), className="incident-facts"),
        html.Ul(_notes(incident), className="incident-notes"),
    ]
    is_dismissed = incident.state == incidents.DISMISSED
    hidden = [one == incident.state or (one == "restore") != is_dismissed for one in _ACTIONS]
    return title, _links(incident), story, *hidden


def _links(incident: Incident) -> list[Any]:
    worst = incident.alerts[0]
    alike = [alert.key for alert in incident.alerts if alert.key.observable == worst.key.observable]
    frames = list(dict.fromkeys(key.frame for key in alike))
    # The grand total fires with every large frame, whatever this incident is about.
    frames = ([frame for frame in frames if path_of(frame)] or frames)[:_MOST_FOCUSED]
    partners = href(
        "/associations",
        focus_observable=worst.key.observable,
        focus_frame=frames,
        hide_same_frame=True,
    )
    if incident.by_clock:  # there is no row to point at
        frame = frame_href(worst.key.observable, worst.key.frame)
        return [link_button("Explore", frame, symbol="graph-up")]
    return [
        link_button("Explore", point_href(*evidence.point_of(worst)), symbol="graph-up"),
        link_button("What fires with it", partners, symbol="diagram-3"),
        raw_events.opener(*evidence.point_of(worst)),
    ]


def _notes(incident: Incident) -> list[html.Li]:
    words = [note.state.title() for note in incident.notes]
    if incident.reported:
        words[0] = "Reported"
    return list(map(_note, incident.notes[-_MOST_NOTES:], words[-_MOST_NOTES:]))


def _note(note: Note, word: str) -> html.Li:
    who = html.Span(f"{note.author or 'Someone'}, {ago(note.created_at)}", className="muted")
    if note.assignee is not None:
        return html.Li([tag(f"Assigned to {note.assignee or 'nobody'}"), who])
    return html.Li([tag(word, _TONES[note.state]), who, html.Span(note.text)])


@callbacks.on(
    Output("incident-note", "value"),
    *(Input(f"incident-{action}", "n_clicks") for action in _ACTIONS),
    Input("incident-note", "n_submit"),
    State("incident-note", "value"),
    WHOLE_ADDRESS,
    role="analyst",
    prevent_initial_call=True,
)
def act(*arguments: Any) -> Any:
    *presses, text, view = arguments
    action, note = str(ctx.triggered_id).removeprefix("incident-"), (text or "").strip()
    if not any(presses) or (action == "note" and not note):
        return no_update
    workspace = current_workspace()
    incident = workspace.incidents.get(INCIDENT.read(view))
    if action in _LABELLING:
        _label(incident, action, note)
        return ""
    state = incident.state if action == "note" else action
    workspace.incidents.set_state(incident.id, state, note=note, author=current_user().name)
    toast("The note was added." if action == "note" else f"The incident is now {state}.")
    show_new_results(workspace.browser.version())
    return ""


def _label(incident: Incident, action: str, note: str) -> None:
    own, author = current_workspace().incidents, current_user().name
    if action == "restore":
        own.restore(incident.id, author=author)
    else:
        (own.dismiss if action == "dismiss" else own.confirm)(incident.id, note=note, author=author)
    keys = (alert.key for alert in (incident.lead, *incident.alerts))
    labelling.confirm_and_learn(f"The incident was {_LABELLING[action]}.", keys)
