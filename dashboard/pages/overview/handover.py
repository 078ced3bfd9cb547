"""The handover page: the menu that offers it, and the route that serves it."""

from typing import Any

import flask
from dash import Output, html

from dashboard.address import View, address, href
from dashboard.callbacks import Callbacks
from dashboard.components.controls import icon, menu, menu_link
from dashboard.components.downloads import requested_view
from dashboard.context import current_workspace
from dashboard.pages.overview.params import has_span

_ROUTE = "/handover"

callbacks = Callbacks()


def layout() -> html.Details:
    summary = [icon("file-earmark-text"), "Handover"]
    return menu(summary, html.Div(id="overview-handover"), align="end")


@callbacks.on(Output("overview-handover", "children"), address(live=False))
def offer(view: View) -> list[Any]:
    selection = view.selection
    title = "This time range" if has_span(view) else "The newest day"
    if selection.but(time_from=None, time_to=None).to_query():
        title += ", filtered"
    link = href(_ROUTE, selection)
    return [
        html.Div(title, className="eyebrow"),
        menu_link("Open", "Incidents, notes and sources, ready to print", link, target="_blank"),
        menu_link("Download", "The same page as one file, to send on", link, download=""),
    ]


@callbacks.route(_ROUTE)
def serve() -> flask.Response:
    report = current_workspace().report(requested_view().selection, link=flask.request.host_url)
    headers = {"Content-Disposition": f'inline; filename="{report.filename}"'}
    body = report.html.encode(errors="replace")
    return flask.Response(body, mimetype="text/html", headers=headers)
