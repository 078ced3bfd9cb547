"""Every label that was ever given, newest first, each with its undo."""

from typing import Any

import flask
from dash import Input, Output, html

from dashboard.address import View, address, href
from dashboard.callbacks import Callbacks
from dashboard.components import grid as tables
from dashboard.components import labelling
from dashboard.components.cards import card
from dashboard.components.controls import link_button
from dashboard.components.downloads import requested_view, send
from dashboard.components.formatting import ago, counted, readable_time
from dashboard.components.links import key_of, point_href
from dashboard.components.messages import empty_state
from dashboard.components.paged_table import Block, PagedTable, Rows
from dashboard.context import current_user, current_workspace
from engine.core.vocabulary import SeriesKey

TITLE = "History"
PURPOSE = "Labels are never erased: an undo is recorded too. Undo takes back a whole click or box."
_ROUTE = "/download/labels.csv"
_TABLE = PagedTable("history")

callbacks = Callbacks()


def layout(view: View) -> html.Section:
    return card(
        html.Span("Labels", id="history-count"),
        *_TABLE.layout(),
        tools=[labelling.undo_control(), html.Span(id="history-export")],
        flush=True,
        className="fill",
    )


@callbacks.on(
    Output("history-count", "children"),
    Output("history-export", "children"),
    *_TABLE.outputs,
    address(),
    _TABLE.state,
)
def draw_history(view: View, drawn: Any) -> tuple[Any, ...]:
    total = current_workspace().feedback.history(view.selection, limit=1).total
    if not total:
        how = "Answer the review queue, or click a point in the Explorer and press A or N."
        start = link_button("Start reviewing", href("/feedback", view.selection), look="primary")
        nothing = empty_state("No labels here yet", how, start, symbol="tags")
        return "Labels", None, *_TABLE.instead(nothing)
    link = href(_ROUTE, view.selection)
    export = link_button("Export", link, symbol="download", download="")
    return counted(total, "label"), export, *_TABLE.show(_columns(), view, drawn)


def _columns() -> list[tables.Column]:
    columns = [
        tables.text_column("when", "Given", width=120),
        tables.text_column("author", "By", width=90),
        tables.text_column("label", "Label", width=84),
        *(tables.text_column(name, name.capitalize()) for name in SeriesKey._fields),
        tables.text_column("time", "Time", width=172, tooltipField="time"),
        tables.number_column("value", "Value", width=96),
        tables.text_column("note", "Note", tooltipField="note"),
    ]
    if current_user().may("analyst"):
        columns.append(tables.button_column("undone", "State", "Undo"))
    else:
        columns.append(tables.text_column("state", "State", width=88))
    return [column | {"sortable": False} for column in columns]


def fetch_rows(view: View, block: Block) -> tuple[Rows, int]:
    feedback = current_workspace().feedback
    page = feedback.history(view.selection, offset=block.offset, limit=block.limit)
    rows = [
        row
        | {
            "when": ago(row["when"]),
            "time": readable_time(row["time"]),
            "label": row["label"] if isinstance(row["label"], str) else "removed",
            "state": "undone" if row["undone"] else "",
            "href": point_href(key_of(row), row["time"]),
        }
        for row in page.rows.to_dict("records")
    ]
    return rows, page.total


_TABLE.serve(callbacks, fetch_rows)


@callbacks.on(Input(_TABLE.grid_id, "cellRendererData"), role="analyst", prevent_initial_call=True)
def undo_row(pressed: dict[str, Any] | None) -> None:
    if pressed:
        labelling.undo_label(int(pressed["value"]))


@callbacks.route(_ROUTE)
def download() -> flask.Response:
    return send(current_workspace().feedback.export(requested_view().selection))
