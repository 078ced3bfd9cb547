"""The side panel: the chosen point's explanation, or else the anomalies to start with."""

from typing import Any

from dash import Input, Output, State, ctx, dcc, html

from dashboard.address import WHOLE_ADDRESS, View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components import explanation, labelling, raw_events
from dashboard.components.badges import kind_badge, severity_badge
from dashboard.components.controls import button
from dashboard.components.formatting import counted, readable_time
from dashboard.components.links import key_of
from dashboard.components.messages import empty_state, toast
from dashboard.components.plain_table import plain_table
from dashboard.components.surroundings import surroundings
from dashboard.context import current_workspace
from dashboard.pages.explorer import stepping
from dashboard.pages.explorer.params import (
    DRAG,
    OPEN,
    POINT,
    WHOLE,
    ZOOM,
    chosen_point,
    shown_series,
)
from engine.core.selection import Selection

_MOST_LISTED = 12

callbacks = Callbacks()


def layout() -> html.Section:
    close = button(
        "Close",
        symbol="x-lg",
        look="icon",
        key="Escape",
        id="explorer-close",
        **changes_address(point=None),
    )
    closer = button("Zoom in on it", symbol="zoom-in", look="icon", key="i", id="explorer-closer")
    tools = [
        button("Previous anomaly", symbol="chevron-left", look="icon", key="k", id="explorer-back"),
        button("Next anomaly", symbol="chevron-right", look="icon", key="j", id="explorer-next"),
        html.Span([closer, close], id="explorer-chosen", hidden=True),
    ]
    return html.Section(
        [
            html.Header(
                [
                    html.H2("Anomalies", id="explorer-when"),
                    html.Div(tools, className="toolbar gap-0"),
                ]
            ),
            html.Div(id="explorer-panel", className="panel-body stack", tabIndex=0),
            labelling.label_control(),
            dcc.Store(id="explorer-box"),
            raw_events.layout(),
        ],
        className="panel scrolls explanation",
    )


def _trouble(sentence: str) -> tuple[Any, ...]:
    return "Point", empty_state("Nothing to explain", sentence), False, labelling.label_target([])


@callbacks.on(
    Output("explorer-when", "children"),
    Output("explorer-panel", "children"),
    Output("explorer-chosen", "hidden"),
    labelling.TARGET,
    address(OPEN, POINT, WHOLE),
    Input("explorer-box", "data"),
    on_error=_trouble,
)
def draw_panel(view: View, box: list[list[str]] | None) -> tuple[Any, ...]:
    if points := labelling.as_points(box or ()):
        title = f"{counted(len(points), 'point')} selected"
        return title, _boxed(points), False, labelling.label_target(points)
    if not (chosen := chosen_point(view)):
        return "Most severe here", _most_severe(view), True, labelling.label_target([])
    point = current_workspace().browser.explain(*chosen)
    target = labelling.label_target([chosen], point.label)
    told = [*explanation.explanation(point, steps=True), raw_events.opener(*chosen)]
    return explanation.heading(point), told, False, target


def _boxed(points: list[labelling.Point]) -> list[Any]:
    times = sorted(time for _, time in points)
    rows = [[key.series, readable_time(time)] for key, time in points[:_MOST_LISTED]]
    others = len(points) - len(rows)
    return [
        html.P(
            "One label goes to every drawn point in the box, and one undo takes it back.",
            className="m-0",
        ),
        plain_table(["Series", "Time"], rows),
        html.P(f"And {others:,} more, up to {readable_time(times[-1])}.", className="muted")
        if others
        else None,
    ]


callbacks.in_browser(
    "explorer.selectBox",
    Output("explorer-box", "data"),
    Input("explorer-graph", "selectedData"),
    Input("explorer-close", "n_clicks"),
    address(OPEN, POINT, DRAG, live=False),
    State("explorer-graph", "figure"),
    State("explorer-box", "data"),
    prevent_initial_call=True,
)


def _most_severe(view: View) -> Any:
    browser, shown = current_workspace().browser, shown_series(view)
    hint = "Click any point, flagged or not, to see what each detector made of it."
    if not shown.keys:
        return empty_state("No point chosen", hint, symbol="cursor")
    selection = shown.narrow(view.selection)
    worst: dict[str, Any] = {"sort": "severity", "descending": True, "limit": _MOST_LISTED}
    found = browser.anomalies(selection.but(alerts_only=True), **worst)
    if not found.total:
        found = browser.anomalies(selection, **worst)
    if not found.total:
        return empty_state("No anomalies here", browser.why_empty(selection), symbol="search")
    rows = [_listed(row, shown.is_whole) for row in found.rows.to_dict("records")]
    return [html.Div(rows, className="shortlist"), html.P(hint, className="muted m-0")]


def _listed(row: dict[Any, Any], leaves_whole: bool) -> html.Button:
    parts = [
        severity_badge(row["severity"]),
        html.Strong(row["series"], className="clip"),
        kind_badge(row["kind"], row["direction"]),
        html.Small(f"{readable_time(row['time'])} · {row['frame']}", className="muted clip"),
    ]
    moves: dict[str, Any] = {"point": (*key_of(row), row["time"]), "zoom": None}
    if leaves_whole:
        moves |= {"open": key_of(row)[:2], "whole": None}
    return html.Button(parts, **changes_address(**moves))


@callbacks.on(Input("explorer-closer", "n_clicks"), WHOLE_ADDRESS, prevent_initial_call=True)
def zoom_in(clicks: int | None, view: View) -> None:
    if clicks and (chosen := chosen_point(view)):
        change_address(zoom=surroundings(current_workspace().browser.explain(*chosen)))


@callbacks.on(
    Input("explorer-back", "n_clicks"),
    Input("explorer-next", "n_clicks"),
    WHOLE_ADDRESS,
    prevent_initial_call=True,
)
def step(back: int | None, onward: int | None, view: View) -> None:
    if not (back or onward):
        return
    backwards = ctx.triggered_id == "explorer-back"
    if not (point := stepping.neighbour(view, backwards)):
        toast(f"There is no {'earlier' if backwards else 'later'} anomaly in these charts.")
        return
    zoom = ZOOM.read(view)
    if len(zoom) == 2 and not stepping.is_within(
        point, Selection(time_from=zoom[0], time_to=zoom[-1])
    ):
        zoom = ()
    change_address(point=(*point[0], point[1]), zoom=zoom, replace=True)
