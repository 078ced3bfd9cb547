"""The menu that gives incidents to someone: the open one, or all that are selected."""

from collections.abc import Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, dcc, html

from dashboard.address import WHOLE_ADDRESS, View, address, show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components.controls import aria, hidden_label, icon, menu
from dashboard.components.formatting import counted
from dashboard.components.messages import toast
from dashboard.context import current_user, current_workspace
from dashboard.pages.overview.params import INCIDENT, chosen_incident
from engine.core.results.incidents import DISMISSED

_MOST_OFFERED = 12  # any other name can be typed

callbacks = Callbacks()


def control(owner: str) -> html.Div:
    """`owner` is `incident` or `bulk`. Each choice arrives in the store `<owner>-assignee`."""
    name = dbc.Input(placeholder="Another name, then Enter", maxlength=150, autocomplete="off")
    choices = menu(
        [icon("person"), html.Span("Assign")],
        html.Div(id=f"{owner}-people"),
        hidden_label("Assignee", name),
        align="end" if owner == "incident" else "start",
    )
    # What a key presses has to be drawn, which a closed menu's items are not.
    to_me: dict[str, Any] = {"data-assignee": current_user().name, "tabIndex": -1}
    to_me |= aria(keyshortcuts="m", hidden="true")
    attributes: dict[str, Any] = {"data-assigns": f"{owner}-assignee"}
    return html.Div(
        [
            choices,
            html.Button(className="visually-hidden", **to_me),
            dcc.Store(f"{owner}-assignee"),
        ],
        id=f"{owner}-assign",
        className="assign",
        title="Assign (M: to yourself)",
        hidden=True,
        **attributes,
    )


def people() -> list[html.Button]:
    me = current_user().name
    others = [name for name in current_workspace().incidents.assignees() if name != me]
    mine = html.Span([f"Me ({me})", html.Kbd("M", **aria(hidden="true"))])
    return [
        _choice(me, mine),
        *(_choice(name, name) for name in others[:_MOST_OFFERED]),
        _choice("", html.Span("Nobody", className="muted")),
    ]


def _choice(name: str, words: Any) -> html.Button:
    attributes: dict[str, Any] = {"data-assignee": name}
    return html.Button(words, className="menu-item", type="button", **attributes)


def assign(ids: Sequence[str], name: str) -> None:
    """From inside a callback."""
    workspace = current_workspace()
    workspace.incidents.assign(ids, name, author=current_user().name)
    which = counted(len(ids), "incident")
    toast(f"Assigned {which} to {name}." if name else f"Unassigned {which}.")
    show_new_results(workspace.browser.version())


@callbacks.on(
    Output("incident-people", "children"),
    Output("incident-assign", "hidden"),
    address(INCIDENT, filters=False),
)
def draw(view: View) -> tuple[list[html.Button], bool]:
    incident = chosen_incident(view) if current_user().may("analyst") else None
    if incident is None or incident.state == DISMISSED:
        return [], True
    return people(), False


@callbacks.on(
    Input("incident-assignee", "data"), WHOLE_ADDRESS, role="analyst", prevent_initial_call=True
)
def assign_the_open_one(choice: dict[str, Any] | None, view: View) -> None:
    if choice:
        assign([INCIDENT.read(view)], choice["name"])
