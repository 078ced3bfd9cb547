"""Downloads of all the filtered rows, streamed by a route."""

from typing import Any

import flask
from dash import Output, html

from dashboard.address import View, address, href
from dashboard.callbacks import Callbacks
from dashboard.components.controls import icon, menu, menu_link
from dashboard.components.downloads import requested_view, send
from dashboard.context import current_workspace
from dashboard.pages.anomalies.params import ORDER, SORT

_ROUTE = "/download/anomalies"
_TABLES = {
    "csv": ("CSV", "For any program"),
    "xlsx": ("Excel", "A workbook"),
    "parquet": ("Parquet", "Typed columns, for pandas or DuckDB"),
}
_MANUAL_LAYOUTS = {
    "frames": ("Rows by frame", "Every row, with ^ and v beside its anomalies"),
    "records": ("Anomalies by time", "Numbered within each time"),
}

callbacks = Callbacks()


def layout() -> html.Details:
    return menu([icon("download"), "Export"], html.Div(id="anomalies-exports"), align="end")


@callbacks.on(Output("anomalies-exports", "children"), address(SORT, ORDER, live=False))
def list_exports(view: View) -> list[Any]:
    def link(words: tuple[str, str], ending: str, **params: str) -> html.A:
        return menu_link(*words, href(f"{_ROUTE}.{ending}", view.selection, **params), download="")

    order = {"sort": SORT.read(view), "order": ORDER.read(view)}
    return [
        html.Div("All filtered rows", className="eyebrow"),
        *(link(words, ending, **order) for ending, words in _TABLES.items()),
        html.Div("The original manual's layouts, as CSV", className="eyebrow"),
        *(link(words, "csv", layout=name) for name, words in _MANUAL_LAYOUTS.items()),
    ]


@callbacks.route(f"{_ROUTE}.<ending>")
def download(ending: str) -> flask.Response:
    view = requested_view()
    file = current_workspace().browser.export(
        view.selection,
        format=ending,
        layout=flask.request.args.get("layout", "table"),
        sort=SORT.read(view),
        descending=ORDER.read(view) == "desc",
    )
    return send(file)
