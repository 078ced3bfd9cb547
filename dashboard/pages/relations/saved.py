"""Standing checks: saving the relation on show, and opening or removing a saved one."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Input, Output, State, ctx, html

from dashboard.address import (
    WHOLE_ADDRESS,
    View,
    address,
    change_address,
    changes_address,
    show_new_results,
)
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import aria, button, field, icon, menu
from dashboard.components.formatting import counted
from dashboard.components.messages import toast
from dashboard.context import current_user, current_workspace
from dashboard.pages.relations.params import SAVED, TARGET, address_of, options_for
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.vocabulary import Kind, SeriesKey

callbacks = Callbacks()


def layout() -> Any:
    return card(
        "Standing checks",
        html.Div(id="relations-saved"),
        flush=True,
        className="scrolls relations-saved",
    )


def save_menu() -> html.Details:
    allowed = current_user().may("admin")
    about = "It will run with each detection, and its spans become anomalies of kind relation."
    form = [
        html.P(about if allowed else "Only an admin can save a check.", className="muted m-0"),
        field("Name", dbc.Input(id="relations-name", autocomplete="off", disabled=not allowed)),
        button("Save", look="primary", id="relations-save", disabled=not allowed),
    ]
    summary = [icon("bookmark-plus"), "Save as a check"]
    return menu(summary, html.Div(form, className="stack small-form"), align="end")


@callbacks.on(
    Output("relations-saved", "children"),
    Output("relations-name", "value"),
    address(SAVED, *TARGET.params, filters=False),
)
def list_saved(view: View) -> tuple[Any, str]:
    target, current = TARGET.first(view), SAVED.read(view)
    entries = [_entry(one, one.name == current) for one in current_workspace().settings.relations]
    none = html.P("None yet. A saved relation runs with each detection.", className="muted p-3 m-0")
    return entries or none, current or (" ".join(target[1:]) if target else "")


def _entry(relation: Any, current: bool) -> html.Div:
    against = [" ".join(key[1:]) for key in relation.predictors]
    if relation.peers:
        against.append("peers")
    detail = f"{relation.frame} {relation.series} against {', '.join(against)}"
    lines = [html.Span(relation.name, className="clip"), html.Small(detail, className="clip")]
    props = {**aria(current=str(current).lower()), **changes_address(**address_of(relation))}
    parts = [html.Button(html.Span(lines), className="entry", title=detail, **props)]
    if current_user().may("admin"):
        own_id = {"relations-remove": relation.name.encode().hex()}
        parts.append(button(f"Remove {relation.name}", symbol="trash", look="icon", id=own_id))
    return html.Div(parts, className="d-flex align-items-center pe-1")


@callbacks.on(
    Input("relations-save", "n_clicks"),
    State("relations-name", "value"),
    WHOLE_ADDRESS,
    role="admin",
    prevent_initial_call=True,
)
def save(_: int, name: str | None, view: View) -> None:
    if not (target := TARGET.first(view)) or not (name := (name or "").strip()):
        raise InputError("Choose a target and give the check a name first.")
    current_workspace().analyzer.save_relation(name, *target, **options_for(view))
    found = _detect(target)
    change_address(replace=True, saved=name)
    toast(
        f"Saved {name}. The target has {counted(found, 'anomaly', 'anomalies')} of kind relation."
    )


@callbacks.on(Input({"relations-remove": ALL}, "n_clicks"), role="admin", prevent_initial_call=True)
def remove(clicks: list[int | None]) -> None:
    if not any(clicks):  # the list was only drawn again
        return
    workspace, name = (
        current_workspace(),
        bytes.fromhex(ctx.triggered_id["relations-remove"]).decode(),
    )
    gone = [one for one in workspace.settings.relations if one.name == name]
    workspace.analyzer.remove_relation(name)
    _detect(gone[0].target)
    change_address(replace=True, **address_of(gone[0]))
    toast(f"Removed {name}. It stays on show, so you can save it again.")


def _detect(target: SeriesKey) -> int:
    """Bring the target's anomalies up to date at once, and count those of kind relation."""
    workspace = current_workspace()
    selection = Selection(
        [target.observable], [target.frame], [target.series], kinds=[Kind.RELATION]
    )
    found = workspace.detector.run(selection).anomalies
    show_new_results(workspace.browser.version())
    return found
