"""What an incident is made of: its series, the frames behind a total's move, and its alerts."""

from typing import Any

from dash import ALL, Input, Output, State, html

from dashboard.address import View, address
from dashboard.callbacks import Callbacks
from dashboard.components import grid as tables
from dashboard.components import labelling
from dashboard.components.formatting import change, number, readable_time
from dashboard.components.graph import graph
from dashboard.components.links import point_href
from dashboard.context import current_user, current_workspace
from dashboard.pages.overview.params import INCIDENT, chosen_incident
from engine.core.results.incidents import Alert, Breakdown, Contribution
from engine.core.vocabulary import Kind, SeriesKey
from engine.plots.incident import small_charts, small_charts_height

_MOST_ALERTS, _ALERTS_IN_VIEW = 200, 8
_MOST_CONTRIBUTIONS = 6

callbacks = Callbacks()


def layout() -> html.Div:
    may_label = current_user().may("analyst")
    columns = [
        tables.severity_column() | {"width": 84},
        tables.text_column("frame", "Frame", minWidth=120),
        tables.text_column("name", "Series", minWidth=140, flex=1.5),
        tables.text_column("time", "Time", width=172),
        tables.text_column("change", "Change", width=80, type="rightAligned", sortable=False),
        tables.button_column("label", "Label", "Verdicts")
        if may_label
        else tables.text_column("label", "Label", width=88),
    ]
    alerts = [
        html.H3(id="incident-alerts-title", className="eyebrow"),
        tables.grid(columns, [], id="incident-alerts"),
    ]
    return html.Div(
        [
            html.Div(id="incident-charts"),
            html.Div(id="incident-breakdowns"),
            html.Div(alerts, id="incident-table", hidden=True),
        ]
    )


def point_of(alert: Alert) -> labelling.Point:
    return alert.key, alert.clock.text(alert.time)


@callbacks.on(Output("incident-charts", "children"), address(INCIDENT, filters=False))
def draw_charts(view: View) -> list[Any]:
    """The incident's charts.

    A day and a minute do not share an axis well, so each rhythm gets its own.
    """
    if (incident := chosen_incident(view)) is None:
        return []
    views = current_workspace().incidents.views(incident.id)
    charts = [
        graph(
            small_charts(alike, *incident.span_on(alike[0].clock)),
            id={"incident-chart": daily},
            height=small_charts_height(len(alike)),
            config={"displayModeBar": False},
        )
        for daily in dict.fromkeys(one.clock.daily for one in views)
        if (alike := [one for one in views if one.clock.daily == daily])
    ]
    return [html.H3("Single series", className="eyebrow"), *charts] if charts else []


@callbacks.on(Output("incident-breakdowns", "children"), address(INCIDENT, filters=False))
def draw_breakdowns(view: View) -> list[html.Div]:
    if (incident := chosen_incident(view)) is None:
        return []
    return list(map(_breakdown, current_workspace().incidents.breakdowns(incident.id, limit=2)))


def _breakdown(breakdown: Breakdown) -> html.Div:
    total, parts = breakdown.total, breakdown.contributions[:_MOST_CONTRIBUTIONS]
    key, time = point_of(total)
    moved = f"{key.observable} › {key.series}, {change(total.value, total.expected)}"
    titles = [html.Th(title, className="number") for title in ("Value", "Expected", "Share")]
    rows = [_contribution(part, key, time, parts[0].share) for part in parts]
    head = html.Thead(html.Tr([html.Th("Frame"), *titles, html.Td()]))
    return html.Div(
        [
            html.H3([f"What moved {key.frame}", html.Span(moved, className="muted ms-2")]),
            html.Table([head, html.Tbody(rows)], className="plain-table"),
        ],
        className="incident-breakdown",
    )


def _contribution(part: Contribution, total: SeriesKey, time: str, largest: float) -> html.Tr:
    link = html.A(part.frame, href=point_href(total._replace(frame=part.frame), time))
    share = f"{part.share:.{0 if part.share >= 0.1 else 1}%}"
    figures = (number(part.value), number(part.expected), share)
    bar = html.Span(className="share-bar", style={"width": f"{part.share / largest:.0%}"})
    return html.Tr(
        [html.Td(link), *(html.Td(text, className="number") for text in figures), html.Td(bar)]
    )


@callbacks.on(
    Output("incident-alerts", "rowData"),
    Output("incident-alerts", "style"),
    Output("incident-alerts-title", "children"),
    Output("incident-table", "hidden"),
    address(INCIDENT, filters=False),
)
def list_alerts(view: View) -> tuple[Any, ...]:
    incident = chosen_incident(view)
    alerts = incident.raised if incident else ()
    rows = list(map(_alert_row, alerts[:_MOST_ALERTS]))
    title = (
        f"The {len(rows)} worst of {len(alerts):,} alerts" if len(alerts) > len(rows) else "Alerts"
    )
    return rows, {"height": 36 + 32 * min(len(rows), _ALERTS_IN_VIEW)}, title, not rows


def _alert_row(alert: Alert) -> dict[str, Any]:
    key, time = point_of(alert)
    return {
        "severity": alert.severity,
        "frame": key.frame,
        "name": f"{key.observable} › {key.series}",
        "time": readable_time(time),
        "change": "gap" if alert.kind == Kind.GAP else change(alert.value, alert.expected),
        "label": alert.label,
        "point": (*key, time),
        "href": point_href(key, time),
    }


@callbacks.on(
    Input("incident-alerts", "cellRendererData"), role="analyst", prevent_initial_call=True
)
def label_alert(pressed: dict[str, Any] | None) -> None:
    if pressed:
        verdict = pressed["value"]
        labelling.save_label(labelling.as_points([verdict["point"]]), verdict["label"])


callbacks.in_browser(
    "overview.explorePoint",
    Input({"incident-chart": ALL}, "clickData"),
    State({"incident-chart": ALL}, "figure"),
    prevent_initial_call=True,
)
