"""The review queue: one point at a time, the most informative first."""

from typing import Any

import plotly.graph_objects as go
from dash import Output, State, dcc, html, no_update

from dashboard.address import Param, View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components import explanation, labelling
from dashboard.components.cards import card
from dashboard.components.controls import aria, button, link_button
from dashboard.components.formatting import readable_time
from dashboard.components.graph import graph
from dashboard.components.links import key_of, point_href
from dashboard.components.messages import empty_state
from dashboard.components.surroundings import surroundings
from dashboard.context import current_workspace
from engine.core.results.views import PointView
from engine.core.selection import Selection
from engine.plots.series import series_figure

TITLE = "Review"
PURPOSE = "These are the points whose answer would teach the model most. One key each."
SKIP = Param("skip", 0)
_QUEUE_LENGTH = 20

callbacks = Callbacks()


def layout(view: View) -> list[Any]:
    chart = graph(id="review-graph", height="100%", config={"displayModeBar": False})
    left = [
        card(
            "Is this an anomaly?",
            chart,
            tools=html.Div(id="review-tools", className="toolbar gap-1"),
            flush=True,
            className="review-chart",
        ),
        card("Queue", html.Div(id="review-queue"), flush=True, className="fill scrolls"),
    ]
    right = [
        html.Header(html.H2(id="review-when")),
        html.Div(id="review-point", className="panel-body stack", tabIndex=0),
        labelling.label_control(),
    ]
    sides = [
        html.Div(left, className="stack"),
        html.Section(right, className="panel scrolls explanation"),
    ]
    return [
        html.Div(id="review-empty"),
        html.Div(sides, id="review", className="fill"),
        dcc.Store(id="review-asked"),
    ]


@callbacks.on(
    Output("review-empty", "children"),
    Output("review-graph", "figure"),
    Output("review-tools", "children"),
    Output("review-queue", "children"),
    Output("review-when", "children"),
    Output("review-point", "children"),
    labelling.TARGET,
    Output("review-asked", "data"),
    address(SKIP),
    State("review-asked", "data"),
)
def ask(view: View, asked: dict[str, Any] | None) -> tuple[Any, ...]:
    workspace = current_workspace()
    queue = workspace.feedback.queue(view.selection, limit=_QUEUE_LENGTH).to_dict("records")
    if not queue:
        why = workspace.browser.why_empty(view.selection)
        if workspace.browser.count(view.selection):
            why = "Every point in doubt has a label. Widen the filters, or come back with new data."
        nothing = card(None, empty_state("Nothing to review", why, symbol="check2-all"))
        return nothing, *[no_update] * 5, labelling.label_target([]), None
    place = min(max(SKIP.read(view), 0), len(queue) - 1)
    if asked and asked["query"] == view.query:
        queue = _keeping(asked["row"], place, queue)
    key, time = key_of(queue[place]), queue[place]["time"]
    point = workspace.browser.explain(key, time)
    explore = link_button("Open in the Explorer", point_href(key, time), look="quiet")
    return (
        None,
        _chart(point),
        [explore, *_steps(place, len(queue))],
        [_waiting(row, number, number == place) for number, row in enumerate(queue)],
        explanation.heading(point),
        explanation.explanation(point),
        labelling.label_target([(key, time)], point.label),
        {"query": view.query, "row": queue[place]},
    )


def _keeping(
    asked: dict[Any, Any], place: int, queue: list[dict[Any, Any]]
) -> list[dict[Any, Any]]:
    """The queue, with the question that is being asked kept in its place.

    Learning reorders the queue, but a question must not change under the reader's finger.
    """
    point = key_of(asked), asked["time"]
    if current_workspace().browser.explain(*point).label:
        return queue
    others = [row for row in queue if (key_of(row), row["time"]) != point]
    return [*others[:place], asked, *others[place:]]


def _chart(point: PointView) -> go.Figure:
    start, end = surroundings(point)
    view = current_workspace().browser.view(point.key, Selection(time_from=start, time_to=end))
    return series_figure([view], hide_closed=True, chosen=(point.key, point.time))


def _steps(place: int, length: int) -> list[html.Button]:
    steps = (("Back", "chevron-left", "k", place - 1), ("Skip", "chevron-right", "j", place + 1))
    return [
        button(
            text,
            symbol=symbol,
            key=key,
            look="icon",
            disabled=not 0 <= goal < length,
            **changes_address(skip=goal or None),
        )
        for text, symbol, key, goal in steps
    ]


def _waiting(row: dict[Any, Any], number: int, is_asked: bool) -> html.Button:
    name = " › ".join(key_of(row))
    return html.Button(
        [
            html.Span(readable_time(row["time"])),
            html.Span(name, className="clip", title=name),
            html.Span(row["reason"], className="muted clip", title=row["reason"]),
        ],
        className="queue-row",
        **aria(current=str(is_asked).lower()),
        **changes_address(skip=number or None),
    )
