"""One observable's model: its weights, its score, its versions, and what each would change."""

from typing import Any

import pandas as pd
from dash import ALL, Input, Output, ctx, html

from dashboard.address import (
    Param,
    View,
    address,
    change_address,
    changes_address,
    show_new_results,
)
from dashboard.callbacks import Callbacks
from dashboard.components.badges import tag
from dashboard.components.cards import card, stat
from dashboard.components.controls import aria, button
from dashboard.components.formatting import MISSING, ago, readable_time
from dashboard.components.graph import graph
from dashboard.components.links import point_href
from dashboard.components.messages import empty_state, toast
from dashboard.components.plain_table import plain_table
from dashboard.context import current_user, current_workspace
from engine.core.vocabulary import SeriesKey
from engine.plots.weights import weights_figure

TITLE = "Model"
PURPOSE = "Each observable has its own. It changes no alert until your labels have taught it."
OF = Param("of", "")
PREVIEW = Param("preview", "")  # a version's number, or _FRESH
_DECISIONS = {"pulse": "What counts towards a pulse", "alert": "What counts towards an alert"}
_FRESH, _NO_MODEL = "fresh", 0
_MOST_VERSIONS, _MOST_EXAMPLES = 100, 8

callbacks = Callbacks()


def layout(view: View) -> html.Div:
    return html.Div(id="model", className="stack fill")


@callbacks.on(Output("model", "children"), address(OF, PREVIEW))
def draw_model(view: View) -> Any:
    workspace = current_workspace()
    names = workspace.browser.series(view.selection)["observable"].unique().tolist()
    if not names:
        why = workspace.browser.why_empty(view.selection)
        return card(None, empty_state("No observable", why, symbol="cpu"))
    name = _chosen(view, names)
    choices = [
        button(
            each,
            **aria(pressed=str(each == name).lower()),
            **changes_address(of=each, preview=None),
        )
        for each in names
    ]
    left = [_preview(name, PREVIEW.read(view)), _scores(name), _versions(name)]
    weights = workspace.feedback.weights(name)
    charts = [
        _weights(title, weights[weights["decision"] == each]) for each, title in _DECISIONS.items()
    ]
    sides = html.Div(
        [html.Div(left, className="stack"), *charts],
        className="columns",
        style={"--columns": "minmax(0, 4fr) repeat(2, minmax(0, 3fr))"},
    )
    return [html.Div(choices, className="toolbar gap-1"), sides]


def _chosen(view: View, names: list[str]) -> str:
    """The observable that the address names, or else the one that was labelled last."""
    latest = current_workspace().feedback.history(view.selection, limit=1).rows["observable"]
    return next(name for name in (OF.read(view), *latest, *names) if name in names)


def _weights(title: str, weights: pd.DataFrame) -> html.Section:
    figure = weights_figure(weights)
    if not len(figure.data[0].x):
        return card(
            title, empty_state("No weight yet", "Labels will give it some.", symbol="sliders")
        )
    return card(title, graph(figure, height=figure.layout.height, config={"displayModeBar": False}))


def _scores(name: str) -> html.Section:
    held_out = current_workspace().feedback.scores(name)
    rows = [
        [row["method"], _percent(row["precision"]), _percent(row["recall"])]
        for row in held_out.table.to_dict("records")
    ]
    table = (
        plain_table(["Method", "Flags that were real", "Real ones found"], rows, numbers=(1, 2))
        if rows
        else None
    )
    sentence = html.P(held_out.sentence, className="muted m-0")
    return card(
        "How well it does on labels that it was not shown",
        html.Div([table, sentence], className="stack"),
    )


def _percent(share: float) -> str:
    return MISSING if pd.isna(share) else f"{share:.0%}"


def _preview(name: str, wanted: str) -> html.Section | None:
    if wanted != _FRESH and not wanted.isdecimal():
        return None
    version = None if wanted == _FRESH else int(wanted)
    change = current_workspace().feedback.preview(name, version)
    figures = [
        stat("Flags added", f"{change.flags_added:,}"),
        stat("Flags removed", f"{change.flags_removed:,}"),
        stat("Alerts added", f"{change.alerts_added:,}"),
        stat("Alerts removed", f"{change.alerts_removed:,}"),
    ]
    examples = [
        _example(name, row) for row in change.examples.head(_MOST_EXAMPLES).to_dict("records")
    ]
    body = [
        html.Div(figures, className="stats"),
        html.P(change.sentence, className="muted m-0"),
        plain_table(["For example", "Series", "Change"], examples) if examples else None,
    ]
    use = button(
        "Apply" if version is None else "Roll back",
        look="primary",
        id={"model-use": wanted, "of": name},
        hidden=not current_user().may("analyst"),
    )
    tools = [button("Cancel", look="quiet", **changes_address(preview=None)), use]
    subject = {None: "a fresh fit", _NO_MODEL: "using no model"}.get(version, f"version {version}")
    return card(f"What {subject} would change", html.Div(body, className="stack"), tools=tools)


def _example(name: str, row: dict[Any, Any]) -> list[Any]:
    key = SeriesKey(name, row["frame"], row["series"])
    link = html.A(readable_time(row["time"]), href=point_href(key, row["time"]))
    return [link, f"{key.frame} › {key.series}", row["change"]]


def _versions(name: str) -> html.Section:
    versions = current_workspace().feedback.versions(name, limit=_MOST_VERSIONS)
    rows = [
        [
            row["version"],
            " · ".join(filter(None, [row["reason"], row["author"], ago(row["when"])])),
            f"{row['labels']:,}",
            _in_use_or_preview(row["version"], row["in_use"]),
        ]
        for row in versions.to_dict("records")
    ]
    is_plain = not versions["in_use"].any()
    rows.append(
        [_NO_MODEL, "No model: the detectors alone", 0, _in_use_or_preview(_NO_MODEL, is_plain)]
    )
    table = plain_table(["Version", "Made", "Labels", "State"], rows, numbers=(2, 3))
    fresh = button("Preview a fresh fit", symbol="eye", **changes_address(preview=_FRESH))
    return card("Versions", table, tools=fresh, className="scrolls versions")


def _in_use_or_preview(version: int, in_use: bool) -> Any:
    preview = changes_address(preview=str(version))
    return tag("In use", "good") if in_use else html.Button("Preview", className="link", **preview)


@callbacks.on(
    Input({"model-use": ALL, "of": ALL}, "n_clicks"), role="analyst", prevent_initial_call=True
)
def use_version(clicks: list[int | None]) -> None:
    if not any(clicks):
        return
    workspace, author = current_workspace(), current_user().name
    name, wanted = ctx.triggered_id["of"], ctx.triggered_id["model-use"]
    if wanted == _FRESH:
        toast(workspace.feedback.apply(name, author=author))
    else:
        toast(workspace.feedback.roll_back(name, int(wanted), author=author))
    change_address(preview=None, replace=True)
    show_new_results(workspace.browser.version())
