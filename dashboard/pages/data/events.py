"""Known events and maintenance windows: times that raise no alert and enter no baseline."""

import hashlib
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, html, set_props

from dashboard.address import View, address
from dashboard.callbacks import Callbacks
from dashboard.components.badges import tag
from dashboard.components.cards import card
from dashboard.components.controls import button, field
from dashboard.components.formatting import MISSING
from dashboard.components.messages import empty_state, error_sentence
from dashboard.components.plain_table import plain_table
from dashboard.context import current_workspace
from dashboard.pages.data import work
from engine.core.settings.validation import validate
from engine.core.time.schedule import KnownEvent

TITLE = "Known events"
PURPOSE = "Maintenance windows and announced events raise no alert and enter no baseline."
_FIELDS = {
    "name": ("Name", "Gateway upgrade"),
    "start": ("From", "2017-07-20 14:00"),
    "end": ("To", "Empty: that day, or that time"),
    "observable": ("Observables", "All, or a regular expression"),
    "frame": ("Frames", "All, or a regular expression"),
    "series": ("Series", "All, or a regular expression"),
}

callbacks = Callbacks()


def layout(view: View) -> Any:
    listed = card("Known events", html.Div(id="data-event-list"), className="scrolls")
    if not work.is_admin():
        return html.Div(listed, className="columns fill")
    fields = [
        field(label, dbc.Input(id=f"data-event-{key}", placeholder=hint))
        for key, (label, hint) in _FIELDS.items()
    ]
    form = [
        *fields,
        html.Small("Times are in each observable's own zone.", className="muted"),
        html.Div(id="data-event-error"),
        button("Add and detect", symbol="plus-lg", look="primary", id="data-event-add"),
    ]
    new = card("New event", html.Div(form, className="stack"), className="scrolls")
    return html.Div([listed, new], className="columns fill", style={"--columns": "5fr 2fr"})


@callbacks.on(Output("data-event-list", "children"), address(filters=False))
def draw(view: View) -> Any:
    if not (events := dict.fromkeys(current_workspace().settings.events)):
        remedy = "Add a release, an outage or a maintenance window, and it stops raising alerts."
        return empty_state("No event is known", remedy, symbol="calendar-event")
    titles: list[Any] = [label for label, _ in _FIELDS.values()]
    rows = map(_row, sorted(events, key=lambda event: event.start, reverse=True))
    titles.append(html.Span("Remove", className="visually-hidden"))
    return plain_table(titles, rows, numbers=[len(_FIELDS)])


def _row(event: KnownEvent) -> list[Any]:
    own_id = {"data-event-remove": _identity(event)}
    remove = button(f"Remove {event.name}", symbol="trash3", look="icon", id=own_id)
    patterns = [pattern or "all" for pattern in (event.observable, event.frame, event.series)]
    times = [time.replace("T", " ") for time in (event.start, event.end or MISSING)]
    name = [event.name, " ", tag("new normal", "info")] if event.new_normal else event.name
    return [name, *times, *patterns, remove if work.is_admin() else None]


def _identity(event: KnownEvent) -> str:
    """What identifies an event. Its place in the list may be changed by another admin."""
    return hashlib.sha256(event.model_dump_json().encode()).hexdigest()[:16]


@callbacks.on(
    Output("data-event-error", "children"),
    Input("data-event-add", "n_clicks"),
    *(State(f"data-event-{key}", "value") for key in _FIELDS),
    role="admin",
    on_error=error_sentence,
    prevent_initial_call=True,
)
def add(_: int, *texts: str | None) -> None:
    given = {key: text.strip() for key, text in zip(_FIELDS, texts, strict=True) if text}
    event = validate(KnownEvent, {key: text for key, text in given.items() if text}, "The event")
    workspace = current_workspace()
    workspace.configure({"events": list(dict.fromkeys([*workspace.settings.events, event]))})
    for key in _FIELDS:
        set_props(f"data-event-{key}", {"value": ""})
    work.detect_after(f"Added {event.name}.")


@callbacks.on(
    Input({"data-event-remove": ALL}, "n_clicks"), role="admin", prevent_initial_call=True
)
def remove(_: list[int | None]) -> None:
    if len(ctx.triggered) == 1 and ctx.triggered[0]["value"]:  # drawing the buttons fires this too
        workspace, unwanted = current_workspace(), ctx.triggered_id["data-event-remove"]
        kept = [event for event in workspace.settings.events if _identity(event) != unwanted]
        workspace.configure({"events": kept or None})
        work.detect_after("Removed.")
