"""Downloads of the incident table, as the list is filtered."""

from typing import Any

import flask
from dash import Output, html

from dashboard.address import View, address, href
from dashboard.callbacks import Callbacks
from dashboard.components.controls import icon, menu, menu_link
from dashboard.components.downloads import requested_view, send
from dashboard.context import current_workspace
from dashboard.pages.overview.params import MINE, STATE, assignee_of

_ROUTE = "/download/incidents"
_FORMATS = {"csv": "CSV", "xlsx": "Excel", "parquet": "Parquet"}

callbacks = Callbacks()


def layout() -> html.Details:
    return menu([icon("download"), "Export"], html.Div(id="overview-exports"), align="end")


@callbacks.on(Output("overview-exports", "children"), address(STATE, MINE, live=False))
def list_exports(view: View) -> list[Any]:
    def links(title: str, state: str | None) -> list[Any]:
        query = href("", view.selection, state=state, mine=MINE.read(view))
        return [
            html.Div(title, className="eyebrow"),
            *(
                menu_link(name, "", f"{_ROUTE}.{ending}{query}", download="")
                for ending, name in _FORMATS.items()
            ),
        ]

    state = STATE.read(view)
    return [*links(f"This list: {state}", state), *links("Open, acknowledged and resolved", None)]


@callbacks.route(f"{_ROUTE}.<ending>")
def download(ending: str) -> flask.Response:
    view = requested_view()
    state = STATE.read(view) if STATE.name in view.values else None
    incidents = current_workspace().incidents
    return send(
        incidents.export(view.selection, state=state, format=ending, assignee=assignee_of(view))
    )
