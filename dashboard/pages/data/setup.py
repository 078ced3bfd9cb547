"""One observable's set-up: what holds now, and each change checked against its rows at once."""

from typing import Any

from dash import ALL, Input, Output, State, ctx, dcc, html, no_update, set_props

from dashboard.address import View, show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components.controls import button
from dashboard.components.messages import error_sentence, note, toast
from dashboard.context import current_workspace
from dashboard.jobs import Job
from dashboard.pages.data import setup_form, work
from dashboard.pages.data.scope import chosen_observable, nothing_monitored, observable_picker
from dashboard.pages.data.wording import for_the_page
from engine import InputError

TITLE = "Set-up"
PURPOSE = "When an observable's market is open, what its frames are, and what its series measure."
_ENTRIES = {"data-setup": ALL, "of": ALL}
_NEEDS = {
    "nothing": ("Save", "This changes only what is shown."),
    "detection": (
        "Save and detect",
        "This changes how rows are judged, so they are detected anew.",
    ),
    "reading": (
        "Save, read again and detect",
        "For another zone all rows are read again; if the source has lost any, nothing changes. "
        "Labels follow their rows. Incidents' states and notes stay at their old times.",
    ),
}

callbacks = Callbacks()


def layout(view: View) -> Any:
    if not (name := chosen_observable(view)):
        return nothing_monitored()
    actions = [
        button("Discard", id="data-setup-discard", disabled=True),
        button("Save", look="primary", id="data-setup-save", disabled=True),
    ]
    bar = [
        observable_picker(view),
        html.Div(id="data-setup-outlook", role="status"),
        html.Div(actions, className="toolbar", hidden=not work.is_admin()),
    ]
    return [
        html.Div(bar, className="panel data-setup-bar"),
        html.Div(id="data-setup-form", className="columns fill"),
        dcc.Store(id="data-setup-name", data=name),
        dcc.Store(id="data-setup-shown"),
        dcc.Store(id="data-setup-like", data=""),
        dcc.Store(id="data-setup-saved"),
    ]


@callbacks.on(
    Output("data-setup-form", "children"),
    Output("data-setup-shown", "data"),
    Input("data-setup-name", "data"),
    Input("data-setup-like", "data"),
    Input("data-setup-discard", "n_clicks"),
    Input("data-setup-saved", "data"),
    on_error=lambda sentence: (error_sentence(for_the_page(sentence)), None),
)
def show_saved(name: str, like: str, *_: Any) -> tuple[Any, Any]:
    workspace = current_workspace()
    now = workspace.setup.get(name, series_like=like)
    shown = setup_form.entries(now, workspace.settings.observables[name].dimensions)
    return setup_form.cards(now, shown, like), shown


@callbacks.on(
    Output("data-setup-like", "data"),
    Input("data-setup-find", "value"),
    State("data-setup-like", "data"),
    prevent_initial_call=True,
)
def find_series(text: str | None, like: str) -> Any:
    return no_update if (text or "") == like else text or ""


def _changes(shown: setup_form.Entries | None, controls: list[dict[str, Any]]) -> dict[str, Any]:
    """Only what differs from what the form first showed, so that another admin's changes stay."""
    entered: setup_form.Entries = {}
    for control in controls:
        key, of = control["id"]["data-setup"], control["id"]["of"]
        entered.setdefault(key, {})[of] = (control.get("value") or "").strip()
    return setup_form.changes_from(shown, entered) if shown else {}


@callbacks.on(
    Output("data-setup-outlook", "children"),
    Output("data-setup-save", "children"),
    Output("data-setup-save", "disabled"),
    Output("data-setup-discard", "disabled"),
    Input(_ENTRIES, "value"),
    State("data-setup-shown", "data"),
    State("data-setup-name", "data"),
    on_error=lambda sentence: (error_sentence(for_the_page(sentence)), "Save", True, False),
    prevent_initial_call=True,
)
def check(_: list[Any], shown: setup_form.Entries | None, name: str) -> tuple[Any, ...]:
    if not ctx.inputs_list[0]:
        return None, "Save", True, True
    changes = _changes(shown, ctx.inputs_list[0])
    outlook = current_workspace().setup.check(name, changes)
    setup_form.show_outlook(outlook)
    set_props("data-setup-find", {"disabled": bool(changes)})  # a search draws the form anew
    if outlook.faults:
        return None, "Save", True, not changes
    if not changes and outlook.needs != "reading":
        return None, "Save", True, True
    action, consequence = _NEEDS[outlook.needs]
    said = note(consequence, tone="warning" if outlook.needs == "reading" else "info")
    return said, action, not work.is_admin(), not changes


@callbacks.on(
    Input("data-setup-save", "n_clicks"),
    State(_ENTRIES, "value"),
    State("data-setup-shown", "data"),
    State("data-setup-name", "data"),
    role="admin",
    prevent_initial_call=True,
)
def save(clicks: int, _: list[Any], shown: setup_form.Entries, name: str) -> None:
    workspace, changes = current_workspace(), _changes(shown, ctx.states_list[0])
    outlook = workspace.setup.check(name, changes)
    for fault in outlook.faults.values():
        raise InputError(for_the_page(fault))
    if outlook.needs == "reading":
        return work.start(Job(["set_up", "detect"], name, changes))
    workspace.setup.change(name, changes)
    set_props("data-setup-saved", {"data": clicks})
    if outlook.needs == "detection":
        return work.detect_after("Saved.", name)
    show_new_results(workspace.browser.version())
    return toast("Saved.")


@callbacks.on(
    Output("data-setup-saved", "data"),
    work.ENDED,
    State(_ENTRIES, "value"),
    State("data-setup-shown", "data"),
    State("data-setup-name", "data"),
    prevent_initial_call=True,
)
def show_new_zone(job: str, _: list[Any], shown: setup_form.Entries | None, name: str) -> Any:
    """Draws the form anew once a job has saved it. After a failure the entries stay."""
    changes = _changes(shown, ctx.states_list[0])
    is_saved = current_workspace().setup.check(name, changes).needs != "reading"
    return job if is_saved and (not changes or "timezone" in changes) else no_update
