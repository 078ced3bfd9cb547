"""Selecting many incidents, and acting on them once. `assets/js/bulk.js` keeps the selection."""

from collections.abc import Sequence
from typing import Any
from uuid import uuid4

import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update, set_props

from dashboard.address import WHOLE_ADDRESS, View, address, show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components import labelling, lesson
from dashboard.components.controls import aria, button, hidden_label
from dashboard.components.formatting import counted
from dashboard.components.messages import toast
from dashboard.context import current_user, current_workspace
from dashboard.pages.overview import assigning
from dashboard.pages.overview.params import MINE, STATE
from dashboard.pages.overview.sections import sections_of
from engine.core.selection import Selection

_DONE = {
    "open": "Reopened",
    "acknowledged": "Acknowledged",
    "resolved": "Resolved",
    "confirm": "Confirmed",
    "dismiss": "Dismissed",
    "restore": "Restored",
}
_CHOSEN = State("bulk-chosen", "data")

callbacks = Callbacks()


def tick(label: str, ids: Sequence[str]) -> html.Button | None:
    """The box that selects these incidents."""
    return _box(label, {"data-ids": " ".join(ids)})


def tick_section(title: str, name: str) -> html.Button | None:
    """The box that selects all of a section's incidents, even those that are not drawn."""
    return _box(f"Select all: {title}", {"data-section": name})


def _box(label: str, attributes: dict[str, Any]) -> html.Button | None:
    if not current_user().may("analyst"):
        return None
    attributes |= aria(label=label, checked="false")
    return html.Button(className="tick", type="button", role="checkbox", **attributes)


def select_all() -> html.Div:
    box = _box(
        "Select all", {"data-section": "", "title": "Select all (*)", **aria(keyshortcuts="*")}
    )
    return html.Div([box, html.Span(id="bulk-count", **aria(live="polite"))], className="bulk-all")


def undo_button() -> html.Button:
    viewer, symbol = not current_user().may("analyst"), "arrow-counterclockwise"
    return button("Undo", symbol=symbol, look="icon", key="u", id="bulk-undo", hidden=viewer)


def layout() -> html.Div:
    note = dbc.Input(id="bulk-note", placeholder="Add a note", maxlength=2000, autocomplete="off")
    clear = button("Select none", symbol="x-lg", look="icon", key="Escape", id="bulk-clear")
    actions = [
        button("Confirm them as real", symbol="flag", look="icon", key="a", id="bulk-confirm"),
        button("Dismiss", key="n", id="bulk-dismiss", title="They are false alarms"),
        button("Reopen", symbol="arrow-repeat", id="bulk-open"),
        button("Acknowledge", key="c", id="bulk-acknowledged"),
        button("Resolve", key="r", look="primary", id="bulk-resolved"),
        button("Restore", look="primary", id="bulk-restore"),
    ]
    return html.Div(
        [
            html.Div([assigning.control("bulk"), hidden_label("Note on all", note), clear]),
            html.Div(actions),
            *(dcc.Store(id=f"bulk-{name}") for name in ("chosen", "wanted", "found")),
        ],
        id="bulk",
        hidden=True,
        role="group",
        **aria(label="The selected incidents"),
    )


callbacks.in_browser(
    "bulk.startOver",
    *(Output(f"bulk-{part}", "hidden") for part in (*_DONE, "assign")),
    address(STATE, MINE, live=False),
)
callbacks.in_browser("bulk.redrawn", Input("overview-incidents", "children"))
callbacks.in_browser("bulk.take", Input("bulk-found", "data"), prevent_initial_call=True)


@callbacks.on(
    Output("bulk-found", "data"),
    Input("bulk-wanted", "data"),
    WHOLE_ADDRESS,
    role="analyst",
    prevent_initial_call=True,
)
def find(wanted: dict[str, Any] | None, view: View) -> Any:
    if not wanted:
        return no_update
    ids = current_workspace().incidents.ids
    sections = [one for one in sections_of(view) if wanted["section"] in ("", one.name)]
    return wanted | {"ids": [id for section in sections for id in ids(**section.wanted(view))]}


@callbacks.on(Output("bulk-people", "children"), address(filters=False))
def offer_people(_: View) -> list[html.Button]:
    return assigning.people() if current_user().may("analyst") else []


@callbacks.on(
    Output("bulk-note", "value"),
    *(Input(f"bulk-{action}", "n_clicks") for action in _DONE),
    State("bulk-note", "value"),
    _CHOSEN,
    role="analyst",
    prevent_initial_call=True,
)
def act(*arguments: Any) -> Any:
    *presses, note, ids = arguments
    if not (any(presses) and ids):
        return no_update
    workspace, author = current_workspace(), current_user().name
    incidents, action = workspace.incidents, str(ctx.triggered_id).removeprefix("bulk-")
    done = f"{_DONE[action]} {counted(len(ids), 'incident')}."
    if action == "restore":
        _learn(done, incidents.restore(ids, author=author))
    elif action in ("confirm", "dismiss"):
        label = incidents.confirm if action == "confirm" else incidents.dismiss
        _learn(done, label(ids, note=note or "", author=author))
    else:
        incidents.set_state(ids, action, note=note or "", author=author)
        toast(f"{done} U undoes it.")
    _select_none()
    show_new_results(workspace.browser.version())
    return ""


def _learn(done: str, action: int) -> None:
    """Have those observables learn that this action, or a later one, labelled."""
    workspace = current_workspace()

    def is_labelled(name: str) -> bool:
        newest = workspace.feedback.history(Selection(observable=[name]), limit=1).rows
        return bool((newest["action"] >= action).any())

    lesson.announce(
        done, filter(is_labelled, (one.name for one in workspace.browser.observables()))
    )


def _select_none() -> None:
    set_props("bulk-found", {"data": {"done": uuid4().hex}})


@callbacks.on(Input("bulk-assignee", "data"), _CHOSEN, role="analyst", prevent_initial_call=True)
def assign(choice: dict[str, Any] | None, ids: list[str] | None) -> None:
    if choice and ids:
        assigning.assign(ids, choice["name"])
        _select_none()


@callbacks.on(Input("bulk-undo", "n_clicks"), role="analyst", prevent_initial_call=True)
def undo(clicks: int | None) -> None:
    if clicks:
        labelling.undo_label()
