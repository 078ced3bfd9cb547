"""The searchable tree of observables and frames."""

from itertools import groupby
from typing import Any

import dash_bootstrap_components as dbc
import pandas as pd
from dash import Input, Output, html

from dashboard.address import View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components import why
from dashboard.components.controls import aria, hidden_label, icon
from dashboard.components.formatting import counted
from dashboard.context import current_workspace
from dashboard.pages.explorer.params import OPEN, WHOLE, shown_series
from engine.core.selection import Selection, scope_title
from engine.plots.theme import severity_level

_MOST_FRAMES = 150

callbacks = Callbacks()


def layout() -> html.Section:
    search = dbc.Input(
        id="explorer-search", type="search", placeholder="Find a frame", debounce=200
    )
    return html.Section(
        [
            html.Header(
                hidden_label("Find a frame", search, className="w-100", **aria(keyshortcuts="/"))
            ),
            html.Nav(id="explorer-tree", className="panel-body tree", **aria(label="Frames")),
        ],
        className="panel scrolls",
    )


@callbacks.on(
    Output("explorer-tree", "children"), address(OPEN, WHOLE), Input("explorer-search", "value")
)
def draw_tree(view: View, typed: str | None) -> Any:
    browser, search = current_workspace().browser, (typed or "").strip()
    charted = shown_series(view)
    shown = {key[:2] for key in charted.keys}
    names = browser.series(view.selection)["observable"].unique().tolist()
    counts = browser.counts_by_frame(view.selection)
    expanded = names if search else {observable for observable, _ in shown}
    rows: list[Any] = []
    for name in names:
        own, selection = counts[counts["observable"] == name], view.selection.but(observable=[name])
        limit = max(_MOST_FRAMES // max(len(expanded), 1), 10)
        frames = _frames(selection, search, own, limit, shown) if name in expanded else []
        if len(frames) > 1 and not search:
            frames.insert(0, _whole(name, selection, charted.is_whole))
        if frames or not search:
            rows += [_observable(name, int(own["alerts"].sum()), bool(frames))]
            rows += [html.Div(frames, className="tree-frames")] if frames else []
    nothing = f"No frame's name contains “{search}”." if search else "No frames."
    return rows or html.P(nothing, className="tree-note")


callbacks.in_browser("explorer.revealFrame", Input("explorer-tree", "children"))


def _observable(name: str, alerts: int, is_open: bool) -> html.Button:
    parts = [
        icon("chevron-down" if is_open else "chevron-right"),
        html.Span(name, className="clip"),
    ]
    if alerts:
        parts.append(html.Span(f"{alerts:,}", className="count", title=counted(alerts, "alert")))
    return html.Button(parts, className="tree-row observable", title=name, **_opens(name))


def _whole(observable: str, selection: Selection, is_shown: bool) -> html.Button:
    title = scope_title(selection)
    return html.Button(
        [icon("layers"), html.Span(title, className="clip")],
        className="tree-row whole",
        title=f"{title}, charted as a whole",
        **aria(current=str(is_shown).lower()),
        **changes_address(open=[observable], whole=True, point=None),
    )


def _frames(
    selection: Selection, search: str, counts: pd.DataFrame, limit: int, shown: set[Any]
) -> list[Any]:
    """The list of frames. Of too many, those with the worst anomalies are listed."""
    browser = current_workspace().browser
    found = browser.frames(selection, search=search, limit=limit)
    frames, which = found.rows, "first"
    if found.total > limit and not search and len(counts):
        worst = counts.nlargest(limit, "severity")["frame"].tolist() + [key[1] for key in shown]
        frames, which = browser.frames(selection.but(frame=worst), limit=2 * limit).rows, "worst"
    rows: list[Any] = []
    for parent, group in groupby(frames.itertuples(), lambda row: row.frame.rpartition(".")[0]):
        children = list(group)
        nested = bool(parent) and len(children) > 1
        rows += [html.Div(parent, className="tree-parent clip")] if nested else []
        rows += [_frame(row, nested, (row.observable, row.frame) in shown) for row in children]
    if found.total > len(frames):
        more = f"The {which} {len(frames)} of {found.total:,} frames. Search for the others."
        rows.insert(0, html.P(more, className="tree-note"))
    return rows


def _frame(row: Any, nested: bool, is_shown: bool) -> html.Button:
    parts = [html.Span(row.frame.rpartition(".")[2] if nested else row.frame, className="clip")]
    if row.alerts:
        level = severity_level(row.severity)
        meaning = f"{counted(row.alerts, 'alert')}; the worst is {level.name}"
        style = {"--colour": level.colour}
        parts.append(html.Span(row.alerts, className="count dot", style=style, title=meaning))
    return html.Button(
        parts,
        className="tree-row nested" if nested else "tree-row",
        title=row.frame,
        **aria(current=str(is_shown).lower()),
        **_opens(row.observable, row.frame),
    )


def _opens(*names: str) -> dict[str, Any]:
    """The attributes that make a button open a frame.

    Another frame of the same observable keeps the zoom, for comparison.
    """
    stale = ("point", "whole", *(() if len(names) == 2 else ("zoom", *why.KEYS)))
    return changes_address(open=names, **dict.fromkeys(stale))
