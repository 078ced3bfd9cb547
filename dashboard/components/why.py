"""Answers "why?" for one series and span: the scopes that explain it, each a link to its chart.

A page puts `layout` somewhere, installs `callbacks`, and calls `asked_by` for each chart to drag
over. The question lives in the URL.
"""

import math
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, html

from dashboard.address import Param, View, address, changes_address, href
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import aria, button, field
from dashboard.components.formatting import change, counted, number
from dashboard.components.links import EXPLORER
from dashboard.context import current_workspace
from engine.core.errors import InputError
from engine.core.selection import Selection, scope_title

SUBJECT = Param[tuple[str, ...]]("why", ())  # an observable, and one of its series
FROM, TO = Param("why_from", ""), Param("why_to", "")
PARAMS = (SUBJECT, FROM, TO)
KEYS = tuple(param.name for param in PARAMS)
DRAGGING = {"dragmode": "select", "selectdirection": "h"}  # of a figure's layout
_MOST_SERIES = 12  # that are offered instead

callbacks = Callbacks()


def question(observable: str, series: str, time_from: str, time_to: str) -> dict[str, Any]:
    """The keys of the URL that ask."""
    return dict(zip(KEYS, ((observable, series), time_from, time_to), strict=True))


def span(view: View) -> tuple[str, str] | None:
    """The two ends that are asked about, if both are given."""
    ends = FROM.read(view), TO.read(view)
    return ends if SUBJECT.read(view) and all(ends) else None


def asked_by(page: Callbacks, chart: Any) -> None:
    """Let a drag over a chart ask. Its layout needs `DRAGGING`, and the subjects as its `meta`."""
    page.in_browser(
        "why.ask", Input(chart, "selectedData"), State(chart, "figure"), prevent_initial_call=True
    )


def layout(view: View) -> html.Section:
    close = changes_address(**dict.fromkeys(KEYS))
    ends = [
        field(label, dbc.Input(debounce=True, placeholder=hint, **end.bind(view)))
        for label, end, hint in (("From", FROM, "2017-07-20 14:30"), ("To", TO, "the last row"))
    ]
    return card(
        html.Span("Why?", id="why-title"),
        html.Div(
            [
                html.Div(ends, className="why-ends"),
                html.Div(id="why-answer", className="stack", **aria(live="polite")),
            ],
            className="stack",
        ),
        tools=button("Close", symbol="x-lg", look="icon", key="Escape", **close),
        className="why scrolls",
        id="why",
        hidden=not SUBJECT.read(view),
    )


@callbacks.on(
    Output("why", "hidden"),
    Output("why-title", "children"),
    Output("why-answer", "children"),
    address(*PARAMS, live=False),
)
def draw(view: View) -> tuple[bool, str, list[Any]]:
    if len(subject := SUBJECT.read(view)) != 2:
        return True, "Why?", []
    observable, series = subject
    try:
        content = answer(observable, series, FROM.read(view), TO.read(view), view.selection)
    except InputError as error:
        content = [html.Div(str(error), className="notice warning")]
    return False, f"Why did {series} move?", [*content, _other_series(observable, series)]


callbacks.in_browser("why.reveal", Input("why-answer", "children"), prevent_initial_call=True)


def answer(
    observable: str, series: str, time_from: str, time_to: str, selection: Selection = Selection()
) -> list[Any]:
    """The ranked scopes among those of the selection, and how they were found."""
    causes = current_workspace().analyzer.why(
        series, time_from, time_to or None, observable=observable, scope=selection.scope
    )
    zoom = current_workspace().browser.around(observable, time_from, time_to or None)
    kept = question(observable, series, time_from, time_to) | {"zoom": zoom}
    within = selection.but(observable=None, frame=None, series=[series])
    rows = []
    for cause in causes.to_dict("records"):
        title = scope_title(Selection(scope=cause["scope"] or selection.scope))
        link = _chart_of(observable, causes.attrs["terms"][cause["scope"]], within, kept)
        rows.append(_cause(cause, title, link))
    *method, finding = causes.attrs["notes"]
    scope = f", within {scope_title(Selection(scope=selection.scope))}" if selection.scope else ""
    return [
        html.P(finding, className="headline m-0"),
        html.Ol(rows, className="causes"),
        html.Small(f"{observable}{scope}. {' '.join(method)}", className="muted"),
    ]


def _chart_of(observable: str, terms: list[str], within: Selection, kept: dict[str, Any]) -> str:
    """A link to a scope against the rest."""
    shown = kept | {"compare": "rest", "indexed": True}
    if terms and not current_workspace().browser.dimensions(Selection([observable])):
        frame = terms[0].partition("=")[2]  # the values of an only dimension are the frames
        return href(EXPLORER, within, open=(observable, frame), **shown)
    fixed = {term.partition("=")[0].lower() for term in terms}
    others = [term for term in within.scope if term.partition("=")[0].lower() not in fixed]
    return href(EXPLORER, within.but(scope=others + terms), open=observable, whole=True, **shown)


def _cause(cause: dict[Any, Any], title: str, link: str) -> html.Li:
    is_silent = math.isnan(cause["value"])
    figures = (
        "no rows" if is_silent else f"{number(cause['value'])} against {number(cause['expected'])}"
    )
    share = "" if is_silent or not cause["scope"] else f"share {cause['share']:.0%}"
    details = [figures, counted(cause["frames"], "frame"), share]
    parts = [
        html.Strong(title),
        html.Span("silent" if is_silent else change(cause["value"], cause["expected"])),
        html.Small(" · ".join(filter(None, details)), className="muted"),
    ]
    return html.Li(html.A(parts, href=link))


def _other_series(observable: str, series: str) -> html.Div | None:
    statuses = current_workspace().browser.observables()
    names = [name for one in statuses if one.name == observable for name in one.series]
    buttons = [
        html.Button(name, className="link", **changes_address(why=(observable, name)))
        for name in names[:_MOST_SERIES]
        if name != series
    ]
    ask = html.Span("Ask instead of", className="muted")
    return html.Div([ask, *buttons], className="toolbar") if buttons else None
