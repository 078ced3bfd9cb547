"""The chart of a relation and the list of its spans. A click on a span zooms to it."""

from typing import Any

import numpy as np
from dash import Input, Output, html, no_update

from dashboard.address import View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.badges import tag
from dashboard.components.cards import card
from dashboard.components.controls import aria, button
from dashboard.components.formatting import counted, time_text
from dashboard.components.graph import graph
from dashboard.components.messages import empty_state
from dashboard.context import current_workspace
from dashboard.pages.relations import events, params
from dashboard.pages.relations.params import EVENTS, RELATION, SAVED, TARGET, WITHIN, ZOOM
from engine.core.errors import InputError, suggest
from engine.plots.relation import TITLES, Relation, relation_figure

_MOST_SPANS, _POINTS_AROUND = 100, 30
_TONES = {"matched": "good", "unexplained": "warning", "missed": "neutral"}
_FIGURES = (
    "How far the target strayed at its worst, against the limit from which a method flags it. "
    "In a saved check, 2× or more is an alert."
)

callbacks = Callbacks()


def chart_card(tools: list[Any]) -> html.Section:
    config = {"displayModeBar": False, "doubleClick": "autosize"}
    chart = graph(id="relations-chart", height="100%", config=config)
    body = [
        html.Div(id="relations-none", className="fill"),
        html.Div(chart, id="relations-drawn", className="fill p-2", hidden=True),
        html.P(id="relations-notes", className="analysis-footnote"),
    ]
    return html.Section(
        [html.Header(tools), html.Div(body, className="panel-body flush")],
        className="panel with-footnote",
    )


def list_card() -> Any:
    title, spans = html.Span("Spans", id="relations-count"), html.Div(id="relations-spans")
    return card(
        title, spans, tools=html.Div(id="relations-unzoom"), flush=True, className="fill scrolls"
    )


def _instead(sentence: str) -> tuple[Any, ...]:
    why = empty_state("Nothing to check", sentence, symbol="intersect")
    return why, True, no_update, None, "Spans", None, None


@callbacks.on(
    Output("relations-none", "children"),
    Output("relations-drawn", "hidden"),
    Output("relations-chart", "figure"),
    Output("relations-notes", "children"),
    Output("relations-count", "children"),
    Output("relations-spans", "children"),
    Output("relations-unzoom", "children"),
    address(*RELATION, EVENTS, WITHIN, SAVED, ZOOM),
    on_error=_instead,
)
def draw(view: View) -> Any:
    if not (target := TARGET.first(view)):
        change_address(replace=True, **_something_to_show(view))
        return no_update
    relation = current_workspace().analyzer.get_relations(
        *target,
        events=events.chosen(view),
        within_days=WITHIN.read(view),
        selection=view.selection,
        **params.options_for(view),
    )
    clock, ends = relation.check.series.clock, ZOOM.read(view)
    zoom = (clock.parse(min(ends)), clock.parse(max(ends))) if len(ends) == 2 else None
    spans = relation.spans
    worst = spans.sort_values("score", ascending=False).head(_MOST_SPANS)
    entries = [_entry(relation, span, ends) for span in worst.itertuples()]
    notes = relation.notes if clock.daily else [f"Times: {clock.description}.", *relation.notes]
    return (
        None,
        False,
        relation_figure(relation, zoom),
        " ".join(notes),
        [
            counted(int(spans["score"].count()), "span"),
            html.Span(", worst first", className="muted"),
        ],
        [html.P(_FIGURES, className="relations-key"), *entries] if entries else _holds(relation),
        button("Zoom out", symbol="zoom-out", **changes_address(zoom=None)) if zoom else None,
    )


def _holds(relation: Relation) -> Any:
    why = "No span is beyond what chance gives." if relation.check.options.beyond_chance else None
    return empty_state("The relation holds throughout", why, symbol="check2")


def _something_to_show(view: View) -> dict[str, Any]:
    """The relation that the URL names, the first saved one, or the worst anomaly's series."""
    workspace, name = current_workspace(), SAVED.read(view)
    saved = {relation.name: relation for relation in workspace.settings.relations}
    if name and name not in saved:
        raise InputError(f"There is no saved relation {name!r}. {suggest(name, saved)}")
    if saved:
        return params.address_of(saved[name or next(iter(saved))])
    rows = workspace.browser.anomalies(
        view.selection, sort="severity", descending=True, limit=1
    ).rows
    rows = rows if len(rows) else workspace.browser.series(view.selection)
    if rows.empty:
        raise InputError(workspace.browser.why_empty(view.selection))
    return TARGET.of(rows.iloc[0][["observable", "frame", "series"]].tolist())


def _entry(relation: Relation, span: Any, zoomed: tuple[str, ...]) -> html.Button:
    time, clock = relation.check.series.time, relation.check.series.clock
    around = np.searchsorted(time, [span.start, span.end]) + np.array([-1, 1]) * _POINTS_AROUND
    zoom = tuple(clock.format(time[np.clip(around, 0, len(time) - 1)]))
    start, end = time_text(span.start, clock), time_text(span.end, clock)
    when = start if start == end else f"{start} to {end.removeprefix(start[:10] + ' ')}"
    flagged = not np.isnan(span.score)
    methods = [title for method, title in TITLES.items() if flagged and method in span.methods]
    event = getattr(span, "event", None)
    detail = ", ".join([event, *methods] if isinstance(event, str) else methods)
    status = [tag(span.status, _TONES[span.status])] if relation.events else []
    lines = [html.Span(when, className="clip"), html.Small([*status, detail], className="clip")]
    figure = html.Span(
        [f"{span.score:.1f}×", html.Small("the limit")], className="relations-figure"
    )
    return html.Button(
        [html.Span(lines), figure if flagged else ""],
        className="entry",
        title=f"{detail}: {span.score:.1f} times the limit" if flagged else detail,
        **aria(current=str(zoom == zoomed).lower()),
        **changes_address(zoom=zoom),
    )


@callbacks.on(Input("relations-chart", "relayoutData"), prevent_initial_call=True)
def follow_zoom(change: dict[str, Any]) -> None:
    """Draw the chart again for the new range, with its detail."""
    if "xaxis.range[0]" in change:
        change_address(zoom=[change["xaxis.range[0]"], change["xaxis.range[1]"]])
    elif change.get("xaxis.autorange"):
        change_address(zoom=None)
