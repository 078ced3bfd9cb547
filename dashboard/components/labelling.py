"""Saying "anomaly" or "normal" about points, from any page.

A page places one `label_control()`, lists `callbacks` among its own, and writes
`label_target(...)` to `TARGET`. A label is saved and confirmed first; `lesson` then has the model
learn from it, and says what changed.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.address import show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components import lesson
from dashboard.components.controls import button, hidden_label
from dashboard.components.formatting import ago, counted
from dashboard.components.messages import toast
from dashboard.context import current_user, current_workspace
from engine.core.results.views import PointLabel
from engine.core.vocabulary import Label, SeriesKey

Point = tuple[SeriesKey, str]  # the time is ISO 8601
TARGET = Output("label-target", "data")
KEYS = {"A  N": "Label as an anomaly, or as normal", "U": "Undo your last action", **lesson.KEYS}

callbacks = Callbacks()


def label_control() -> html.Div:
    note = dbc.Input(id="label-note", placeholder="Add a note", maxlength=500, autocomplete="off")
    viewer = not current_user().may("analyst")
    remove = button(
        "Remove the label", symbol="trash3", look="icon", id="label-remove", hidden=viewer
    )
    verdicts = [
        button("Anomaly", symbol="flag", key="a", id="label-anomaly", disabled=True),
        button("Normal", symbol="check2", key="n", id="label-normal", disabled=True),
    ]
    return html.Div(
        [
            html.Div([html.Span(id="label-status"), remove], id="label-standing", hidden=True),
            hidden_label("Note", note, hidden=viewer),
            html.Div([*verdicts, undo_control("icon")], className="label-buttons", hidden=viewer),
            html.Small("Labelling needs the analyst role.", className="muted") if viewer else None,
            dcc.Store(id="label-target"),
        ],
        className="label-control",
    )


def undo_control(look: str = "quiet") -> html.Span:
    """The undo button, for a page that calls `save_label` from controls of its own."""
    undo = button("Undo", symbol="arrow-counterclockwise", look=look, key="u", id="label-undo")
    return html.Span(undo, hidden=not current_user().may("analyst"))


def label_target(points: Iterable[Point], standing: PointLabel | None = None) -> dict[str, Any]:
    """The points that the buttons act on. With none, the buttons are disabled."""
    target: dict[str, Any] = {"points": [(*key, time) for key, time in points], "label": None}
    if standing:
        status = f"Labelled {standing.label} by {standing.author}, {ago(standing.created_at)}"
        status += f": “{standing.note}”" if standing.note else "."
        target |= {"label": standing.label, "status": status}
    return target


def as_points(rows: Iterable[Sequence[str]]) -> list[Point]:
    """The points in the browser's lists of observable, frame, series and time."""
    return [(SeriesKey(*names), time) for *names, time in rows]


def save_label(points: Sequence[Point], label: str | None, note: str = "") -> None:
    current_workspace().feedback.label(points, label, note=note, author=current_user().name)
    which = "" if len(points) == 1 else f" {counted(len(points), 'point')}"
    confirmation = f"Labelled{which} as {label}." if label else "The label was removed."
    confirm_and_learn(confirmation, [key for key, _ in points])


def undo_label(action: int | None = None) -> None:
    """Take back an action; by default, the user's own newest."""
    undone = current_workspace().feedback.undo(action, author=current_user().name)
    confirm_and_learn(undone.sentence, undone)


def confirm_and_learn(confirmation: str, keys: Iterable[SeriesKey]) -> None:
    """Say that labels of these series were saved, and have the model learn in a second call."""
    if observables := {key.observable for key in keys}:
        lesson.announce(confirmation, observables)
    else:
        toast(confirmation)
    show_new_results(current_workspace().browser.version())


callbacks.in_browser(
    "labelling.describe",
    Output("label-standing", "hidden"),
    Output("label-status", "children"),
    *(Output(f"label-{label}", "disabled") for label in Label),
    *(Output(f"label-{label}", "aria-pressed") for label in Label),
    Input("label-target", "data"),
)


@callbacks.on(
    Output("label-note", "value"),
    *(Input(f"label-{name}", "n_clicks") for name in (*Label, "remove")),
    Input("label-note", "n_submit"),
    State("label-note", "value"),
    State("label-target", "data"),
    role="analyst",
    prevent_initial_call=True,
)
def save(*arguments: Any) -> Any:
    *presses, note, target = arguments
    if not (any(presses) and target and target["points"]):
        return no_update
    pressed = str(ctx.triggered_id).removeprefix("label-")
    label = {"remove": None, "note": target["label"]}.get(pressed, pressed)
    if pressed == "note" and label is None:
        toast("Now choose Anomaly or Normal, and the note is saved with it.")
        return no_update
    save_label(as_points(target["points"]), label, (note or "").strip())
    return ""


@callbacks.on(Input("label-undo", "n_clicks"), role="analyst", prevent_initial_call=True)
def undo(clicks: int | None) -> None:
    if clicks:
        undo_label()
