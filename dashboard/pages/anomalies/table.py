"""The filtered table, paged and sorted on the server."""

from typing import Any
from uuid import uuid4

from dash import Input, Output, State, dcc, html, no_update

from dashboard.address import WHOLE_ADDRESS, View, address, change_address, href
from dashboard.callbacks import Callbacks
from dashboard.components import grid as tables
from dashboard.components.cards import card
from dashboard.components.controls import segmented
from dashboard.components.formatting import change, counted, readable_time
from dashboard.components.links import point_href
from dashboard.components.messages import empty_state, toast
from dashboard.context import current_workspace
from dashboard.pages.anomalies import export
from dashboard.pages.anomalies.params import GROUP, ORDER, SORT
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

callbacks = Callbacks()


def layout(view: View) -> html.Section:
    grouping = segmented("Rows", {"none": "Each anomaly", "time": "By time"}, **GROUP.bind(view))
    return card(
        html.Div("Anomalies", id="anomalies-count", className="clip"),
        html.Div(id="anomalies-table", className="h-100"),
        dcc.Store(id="anomalies-drawn"),
        tools=[grouping, export.layout()],
        flush=True,
        className="fill anomalies",
    )


@callbacks.on(
    Output("anomalies-count", "children"),
    Output("anomalies-table", "children"),
    Output("anomalies-drawn", "data"),
    address(GROUP),
    WHOLE_ADDRESS,
    State("anomalies-drawn", "data"),
)
def draw_table(view: View, whole: View, drawn: dict[str, Any] | None) -> tuple[Any, ...]:
    """New filters get a new table, which starts at the top. New results keep the place."""
    browser = current_workspace().browser
    total = browser.count(view.selection)
    if not total:
        why = empty_state("No anomalies", browser.why_empty(view.selection), symbol="search")
        return "No anomalies", why, None
    if drawn and drawn["query"] == view.query:
        return _title(view.selection, total), no_update, drawn | {"refresh": uuid4().hex}
    table = tables.grid(_columns(whole), id="anomalies-grid")
    fresh = html.Div(table, id=uuid4().hex, className="h-100")
    return _title(view.selection, total), fresh, {"query": view.query}


callbacks.in_browser("anomalies.refresh", Input("anomalies-drawn", "data"))


def _title(selection: Selection, total: int) -> list[Any]:
    browser = current_workspace().browser
    facts = [counted(browser.count(selection.but(alerts_only=True)), "alert")]
    zones = {each.clock.description for each in browser.observables() if not each.clock.daily}
    facts += [f"time zone: {', '.join(sorted(zones))}"] if zones else []
    details = html.Span("".join(f" · {fact}" for fact in facts), className="muted")
    return [counted(total, "anomaly", "anomalies"), details]


def _columns(view: View) -> list[tables.Column]:
    digits = max(each.clock.digits for each in current_workspace().browser.observables())
    time = tables.text_column("time", "Time", width=164 + 9 * digits)
    if GROUP.read(view) == "time":
        counts = [
            tables.number_column(name, name.capitalize(), sortable=False)
            for name in ("anomalies", "alerts", "frames")
        ]
        worst = tables.severity_column() | {"headerName": "Worst", "sortable": False}
        share = tables.text_column("share", "", cellRenderer="Bar", sortable=False)
        columns = [time, worst, *counts, share]
    else:
        columns = [
            time,
            tables.severity_column() | {"width": 88},
            tables.text_column("alert", "Alert", width=72, cellRenderer="Alert"),
            *(tables.text_column(name, name.capitalize()) for name in SeriesKey._fields),
            tables.kind_column(),
            tables.number_column("value", "Value", width=104),
            tables.number_column("expected", "Expected", width=104),
            tables.text_column("change", "Change", width=80, type="rightAligned", sortable=False),
            tables.text_column("label", "Label", width=96),
        ]
    return [c | {"sort": ORDER.read(view)} if c["field"] == SORT.read(view) else c for c in columns]


def _no_rows(sentence: str) -> dict[str, Any]:
    toast(sentence, tone="error")
    return {"rowData": [], "rowCount": 0}


@callbacks.on(
    Output("anomalies-grid", "getRowsResponse"),
    Input("anomalies-grid", "getRowsRequest"),
    WHOLE_ADDRESS,
    on_error=_no_rows,
    prevent_initial_call=True,
)
def fetch_rows(request: dict[str, Any], view: View) -> dict[str, Any]:
    browser, selection = current_workspace().browser, view.selection
    (sorting,) = request["sortModel"][:1] or [{"colId": SORT.default, "sort": ORDER.default}]
    sort, order = sorting["colId"], sorting["sort"]
    if (sort, order) != (SORT.read(view), ORDER.read(view)):
        change_address(sort=sort, order=order, replace=True)
    block: dict[str, Any] = {"offset": max(int(request["startRow"]), 0), "limit": tables.BLOCK_ROWS}
    if GROUP.read(view) == "time":
        page = browser.times(selection, descending=order == "desc", **block)
        rows = [_time_row(row, selection) for row in page.rows.to_dict("records")]
    else:
        page = browser.anomalies(selection, sort=sort, descending=order == "desc", **block)
        rows = [_anomaly_row(row, selection) for row in page.rows.to_dict("records")]
    return {"rowData": rows, "rowCount": page.total}


def _anomaly_row(row: dict[Any, Any], selection: Selection) -> dict[str, Any]:
    key = SeriesKey(row["observable"], row["frame"], row["series"])
    return row | {
        "time": readable_time(row["time"]),
        "change": change(row["value"], row["expected"]),
        "point": (*key, row["time"]),
        "href": point_href(key, row["time"], selection),
    }


def _time_row(row: dict[Any, Any], selection: Selection) -> dict[str, Any]:
    then = selection.but(time_from=row["time"], time_to=row["time"])
    return row | {
        "time": readable_time(row["time"]),
        "share": row["anomalies"],
        "href": href("/anomalies", then, sort="severity"),
    }
