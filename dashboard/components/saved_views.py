"""The top bar's menu of saved views. `assets/js/views.js` turns its clicks into commands."""

from typing import Any

import dash_bootstrap_components as dbc
import flask
from dash import Input, Output, dcc, html, no_update

from dashboard.callbacks import Callbacks
from dashboard.components.controls import aria, button, hidden_label, icon, menu
from dashboard.components.messages import error_sentence, toast
from dashboard.context import current_user, current_workspace
from engine.core.errors import InputError
from engine.core.results.saved_views import SavedView

callbacks = Callbacks()


def layout() -> html.Div:
    name = html.Span("Saved views", className="visually-hidden")
    summary = html.Span([icon("bookmark"), name], title="Saved views")
    parts = html.Div(id="views-list"), html.Div(id="views-error"), dcc.Store(id="views-command")
    return html.Div(menu(summary, *parts, align="end"), id="views")


@callbacks.on(
    Output("views-list", "children"),
    Output("views-error", "children"),
    Input("views-command", "data"),
    prevent_initial_call=True,
    on_error=lambda sentence: (no_update, error_sentence(sentence)),
)
def follow(command: dict[str, Any]) -> tuple[list[Any], None]:
    """Any role may keep private views. The engine refuses what needs more."""
    user, role = _who()
    if command["do"] not in ("list", "edit"):
        toast(_carry_out(command))
    views = current_workspace().views.all(user=user)
    edited = next((v for v in views if (command["do"], command["id"]) == ("edit", v.id)), None)
    rows: list[Any] = []
    for title, is_shared in (("Private", False), ("Shared" if user else "Saved views", True)):
        if own := [view for view in views if view.is_shared == is_shared]:
            rows.append(html.Div(title, className="eyebrow"))
            rows += [_row(view, view.is_changeable_by(user, role), view is edited) for view in own]
    empty = html.P("Save this page with its filters, to come back to it.", className="muted")
    return [html.Div(rows or empty, className="views-rows"), _form(edited)], None


def _who() -> tuple[str, str]:
    """Without sign-in nobody has a name, and all views are shared."""
    return current_user().name if flask.g.get("user") else "", current_user().role


def _carry_out(command: dict[str, Any]) -> str:
    views, (user, role) = current_workspace().views, _who()
    id, name, shared = command["id"], str(command["name"]), command["shared"]
    who: dict[str, Any] = {"user": user, "role": role}
    match command["do"]:
        case "save":
            view = views.save(name, str(command["address"]), shared=shared or not user, **who)
            return f"Saved the view “{view.name}”."
        case "rename":
            return f"Saved the view “{views.change(id, name=name, shared=shared, **who).name}”."
        case "overwrite":
            view = views.change(id, name=name, address=command["address"], shared=shared, **who)
            return f"“{view.name}” now opens this page."
        case "delete":
            views.remove(id, **who)
            return "Deleted the view."
    raise InputError("This page is out of date. Reload it.")


def _row(view: SavedView, is_changeable: bool, is_edited: bool) -> html.Div:
    detail = view.address[1:].partition("?")[0].title()
    if view.is_shared and view.owner:
        detail += f" · {view.owner}"
    words = [html.Span(view.name, className="clip"), html.Small(detail, className="clip")]
    parts: list[Any] = [html.A(words, href=view.address, className="menu-item")]
    if is_changeable:
        edit = _does("edit", view) | aria(pressed=str(is_edited).lower())
        parts.append(button(f"Edit {view.name}", symbol="pencil", look="icon", **edit))
    return html.Div(parts, className="views-row")


def _form(edited: SavedView | None) -> html.Div:
    name = dbc.Input(
        id="views-name",
        value=edited.name if edited else "",
        placeholder="A name for this view",
        autocomplete="off",
    )
    first: list[Any] = [hidden_label("The view's name", name, className="fill")]
    user, _ = _who()
    if user and current_user().may("analyst") and (edited is None or edited.owner == user):
        is_shared = bool(edited and edited.is_shared)
        first.append(dbc.Switch(id="views-shared", label="Shared", value=is_shared))
    if edited is None:
        lines = [[*first, button("Save", look="primary", **_does("save"))]]
    else:
        actions = [
            button("Save", look="primary", **_does("rename", edited)),
            button("Overwrite with this page", **_does("overwrite", edited)),
            button("Delete", look="quiet", **_does("delete", edited)),
        ]
        lines = [[*first, button("Cancel", symbol="x-lg", look="icon", **_does("list"))], actions]
    return html.Div([html.Div(line, className="toolbar") for line in lines], id="views-form")


def _does(action: str, view: SavedView | None = None) -> dict[str, Any]:
    return {"data-view-do": action, "data-view-id": view.id if view else 0}
