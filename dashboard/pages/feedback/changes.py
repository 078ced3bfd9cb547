"""What one action quieted and raised beyond its own points, or would if it were confirmed."""

from typing import Any

import pandas as pd
from dash import ALL, Input, Output, ctx, html, set_props

from dashboard.address import Param, View, address, href
from dashboard.callbacks import Callbacks
from dashboard.components import lesson
from dashboard.components.badges import severity_badge, tag
from dashboard.components.cards import card
from dashboard.components.controls import button, link_button
from dashboard.components.formatting import MISSING, counted, number, readable_time
from dashboard.components.links import point_href
from dashboard.components.messages import empty_state, toast
from dashboard.components.plain_table import plain_table
from dashboard.context import current_user, current_workspace
from dashboard.pages.feedback.model import OF
from engine import Selection
from engine.core.vocabulary import SeriesKey

TITLE = "Changes"
PURPOSE = "What one click or box changed beyond its own points, whatever the filters."
ACTION = Param("action", 0)  # with none, the latest
_MOST_ROWS = 200
_TITLES = ("Time", "Frame", "Series", "Kind", "Change", "Value", "Severity")

callbacks = Callbacks()


def layout(view: View) -> html.Div:
    return html.Div(id="changes", className="stack fill")


@callbacks.on(Output("changes", "children"), address(OF, ACTION, filters=False))
def draw_changes(view: View) -> html.Section:
    feedback, name, action = current_workspace().feedback, OF.read(view), ACTION.read(view)
    if not (name and action):
        latest = feedback.history(limit=1).rows.to_dict("records")
        if not latest:
            how = "Label a point, and the similar alerts that it quiets or raises are listed here."
            start = link_button("Start reviewing", href("/feedback"), look="primary")
            return card(None, empty_state("No labels yet", how, start, symbol="tags"))
        name, action = latest[0]["observable"], int(latest[0]["action"])
    changes = feedback.changes(name, action)
    if changes.empty:
        why = "This action holds at its own points only, or it was undone."
        return card(None, empty_state("Nothing else changed", why, symbol="check2-all"))

    is_waiting = bool(changes.attrs["waiting"])
    rows = [_row(name, row) for row in changes.head(_MOST_ROWS).to_dict("records")]
    body: list[Any] = [_cause(name, action), plain_table(_TITLES, rows, numbers=(5, 6))]
    if len(changes) > _MOST_ROWS:
        left = counted(len(changes) - _MOST_ROWS, "less severe change")
        body.append(html.P(f"And {left}.", className="muted mt-2 mb-0"))
    tools: list[Any] = [html.Span(_tally(changes), className="muted")]
    if is_waiting:
        tools.append(tag("Not applied", "warning"))
    if is_waiting and current_user().may("analyst"):
        own_id = {"changes-confirm": action, "of": name}
        tools.append(button("Quiet them too", look="primary", id=own_id))
    title = f"What {'would change' if is_waiting else 'changed'} in {name}"
    return card(title, *body, tools=tools, className="fill scrolls")


def _cause(name: str, action: int) -> html.P | None:
    """The label that led to it, if it is among the latest."""
    given = current_workspace().feedback.history(Selection([name]), limit=_MOST_ROWS).rows
    if not (labels := given[given["action"] == action].to_dict("records")):
        return None
    first = labels[0]
    point = f"{first['frame']} › {first['series']} at {readable_time(first['time'])}"
    others = " and other points" if len(labels) > 1 else ""
    verdict = f"labelled {first['label']}" if pd.notna(first["label"]) else "unlabelled"
    by = f" by {first['author']}" if first["author"] else ""
    return html.P(f"After {point}{others}: {verdict}{by}.", className="muted mb-2")


def _tally(changes: pd.DataFrame) -> str:
    """Such as "31 alerts removed · 1 incident added"."""
    counts = changes["change"].str.split(n=1).map(tuple).value_counts().sort_index()
    return " · ".join(f"{counted(n, noun)} {verb}" for (noun, verb), n in counts.to_dict().items())


def _row(name: str, row: dict[Any, Any]) -> list[Any]:
    key = SeriesKey(name, row["frame"], row["series"])
    return [
        html.A(readable_time(row["time"]), href=point_href(key, row["time"])),
        key.frame,
        key.series,
        str(row["kind"]).replace("_", " "),
        row["change"],
        number(row["value"]),
        MISSING if pd.isna(row["severity"]) else severity_badge(row["severity"]),
    ]


@callbacks.on(
    Input({"changes-confirm": ALL, "of": ALL}, "n_clicks"),
    role="analyst",
    prevent_initial_call=True,
)
def confirm(clicks: list[int | None]) -> None:
    if any(clicks):
        name, action = ctx.triggered_id["of"], ctx.triggered_id["changes-confirm"]
        (confirmed,) = lesson.confirm([name], action)
        set_props("lesson", {"children": None})  # it may still be asking
        toast(confirmed.sentence)
