"""When and where anomalies were, and for a chosen span, all series by how unusual they were."""

from typing import Any

from dash import Input, Output, State, dcc, html

from dashboard.address import View, address, changes_address, href
from dashboard.callbacks import Callbacks
from dashboard.components import grid as tables
from dashboard.components.cards import card
from dashboard.components.controls import button, segmented
from dashboard.components.formatting import change, counted
from dashboard.components.graph import graph
from dashboard.components.links import EXPLORER
from dashboard.components.messages import empty_state
from dashboard.context import current_workspace
from dashboard.pages.overview.params import RHYTHM, has_span
from engine.core.results.views import HeatMap
from engine.core.selection import Selection
from engine.core.time.clock import DAY
from engine.plots.heat_map import heat_map_spec, level_colours, timeline_above

_ROW_PIXELS, _TALLEST_ROW = 14, 34
_CONFIG = {"displayModeBar": False, "doubleClick": "autosize"}

callbacks = Callbacks()


def layout(view: View) -> html.Div:
    hint = html.Small("Drag over a span to rank all series in it", className="muted clip")
    choice = segmented("Rows", {name: name.title() for name in RHYTHM.choices}, **RHYTHM.bind(view))
    tools = [hint, html.Div(choice, id="overview-rhythm", hidden=True)]
    charts = [
        html.Div(
            graph(id="overview-timeline", height="100%", config=_CONFIG), className="timeline"
        ),
        html.Div(
            graph(id="overview-heat", height="100%", config=_CONFIG), className="heat", tabIndex=0
        ),
        html.Footer([html.Span(id="overview-heat-note", className="clip"), _legend()]),
    ]
    body = [html.Div(charts, id="overview-charts"), html.Div(id="overview-quiet")]
    return html.Div(
        [
            card("Anomalies over time", *body, tools=tools, flush=True, className="fill"),
            _ranking(),
            dcc.Store(id="overview-heat-frames"),
        ],
        className="stack overview-activity",
    )


def _legend() -> html.Span:
    swatches = [
        html.Span([html.I(style={"background": colour}), name])
        for name, colour in level_colours().items()
    ]
    return html.Span(swatches, className="heat-legend")


def _ranking() -> Any:
    columns = [
        tables.severity_column("score") | {"headerName": "Score", "width": 80},
        tables.text_column("frame", "Frame", minWidth=130),
        tables.text_column("name", "Series", minWidth=150, flex=1.5),
        tables.number_column("alerts", "Alerts", width=72),
        tables.number_column("during", "Mean", width=92),
        tables.number_column("before", "Before", width=92),
        tables.text_column("change", "Change", width=80, type="rightAligned", sortable=False),
    ]
    whole = changes_address(**{"from": None, "to": None})
    return card(
        ["Most unusual in this span", html.Span(id="overview-ranked", className="muted ms-2")],
        tables.grid(columns, [], id="overview-ranking"),
        tools=button("All time", symbol="zoom-out", look="quiet", **whole),
        flush=True,
        className="fill",
        id="overview-span",
        hidden=True,
    )


@callbacks.on(
    Output("overview-timeline", "figure"),
    Output("overview-heat", "figure"),
    Output("overview-heat", "style"),
    Output("overview-heat-frames", "data"),
    Output("overview-heat-note", "children"),
    Output("overview-charts", "hidden"),
    Output("overview-quiet", "children"),
    Output("overview-rhythm", "hidden"),
    address(RHYTHM),
)
def draw(view: View) -> tuple[Any, ...]:
    browser = current_workspace().browser
    alike = _of_one_rhythm(view)
    heat = browser.heat_map(view.selection.but(observable=alike) if alike else view.selection)
    rows = len(heat.frames)
    size = {"height": f"clamp({rows * _ROW_PIXELS}px, 100%, {max(rows, 1) * _TALLEST_ROW}px)"}
    quiet = None if rows else empty_state("No anomalies", browser.why_empty(view.selection))
    cells = {"frames": heat.frames, "daily": heat.period >= DAY}
    return (
        timeline_above(heat),
        heat_map_spec(heat),
        size,
        cells,
        _which_frames(heat),
        not rows,
        quiet,
        not alike,
    )


def _of_one_rhythm(view: View) -> list[str]:
    """The observables of the chosen rhythm, if there are anomalies of both.

    On one axis, years of days would squeeze the minutes into the last column.
    """
    browser = current_workspace().browser
    daily = {one.name: one.clock.daily for one in browser.observables()}
    if len(set(daily.values())) < 2:
        return []
    names = browser.counts_by_frame(view.selection)["observable"].unique()
    alike = [name for name in names if daily[name] == (RHYTHM.read(view) == "daily")]
    return alike if len(alike) < len(names) else []


def _which_frames(heat: HeatMap) -> str:
    which = f"{counted(heat.all_frames, 'frame')}, the worst first"
    if heat.all_frames > len(heat.frames):
        which = f"The {len(heat.frames)} worst of {heat.all_frames:,} frames"
    return " · ".join([which, *heat.zones])


@callbacks.on(
    Output("overview-ranking", "rowData"),
    Output("overview-ranked", "children"),
    Output("overview-span", "hidden"),
    address(),
)
def rank(view: View) -> tuple[list[dict[str, Any]], str, bool]:
    if not has_span(view):
        return [], "", True
    page = current_workspace().browser.ranking(view.selection)
    rows = [_ranked(row, view.selection) for row in page.rows.to_dict("records")]
    some = f"the first {len(rows)} of " if page.total > len(rows) else ""
    return rows, f"{some}{page.total:,} series", False


def _ranked(row: dict[Any, Any], selection: Selection) -> dict[str, Any]:
    with_baseline = selection.but(time_from=row["since"] or selection.time_from)
    return row | {
        "name": f"{row['observable']} › {row['series']}",
        "change": change(row["during"], row["before"]),
        "href": href(EXPLORER, with_baseline, open=(row["observable"], row["frame"])),
    }


for chart in ("overview-timeline", "overview-heat"):
    callbacks.in_browser(
        "address.filterTime", Input(chart, "relayoutData"), prevent_initial_call=True
    )
callbacks.in_browser(
    "overview.openCell",
    Input("overview-heat", "clickData"),
    State("overview-heat", "figure"),
    State("overview-heat-frames", "data"),
    prevent_initial_call=True,
)
