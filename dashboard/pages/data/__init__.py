"""The Data page: sources and runs, uploads, set-up, limits, detection and known events."""

from typing import Any

from dash import Output, html

from dashboard.address import Param, View, address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import segmented
from dashboard.page import PageDefinition
from dashboard.pages.data import adding, detection, events, limits, setup, sources, uploads, work
from dashboard.pages.data.scope import SCOPE

_PARTS = {
    "sources": sources,
    "add": adding,
    "setup": setup,
    "limits": limits,
    "detection": detection,
    "events": events,
}
PART = Param("part", "sources", choices=tuple(_PARTS))

callbacks = Callbacks()


def layout(view: View) -> list[Any]:
    titles = {name: part.TITLE for name, part in _PARTS.items()}
    purpose = html.Span(id="data-purpose", className="muted")
    return [
        html.Div(
            [segmented("Part", titles, **PART.bind(view)), purpose], className="toolbar gap-3"
        ),
        *work.layout(),
        html.Div(id="data-part", className="stack fill"),
    ]


@callbacks.on(
    Output("data-part", "children"),
    Output("data-purpose", "children"),
    address(PART, adding.UPLOAD, SCOPE, limits.LIMIT, filters=False, live=False),
)
def open_part(view: View) -> tuple[Any, str]:
    name = PART.read(view)
    part = _PARTS[name]
    return html.Div(part.layout(view), id=f"data-{name}", className="stack fill"), part.PURPOSE


PAGE = PageDefinition(
    "/data",
    "Data",
    "database",
    layout,
    (callbacks, work.callbacks, uploads.callbacks, *(part.callbacks for part in _PARTS.values())),
    filters=(),
)
