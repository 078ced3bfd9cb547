"""How far an incident reached: its scope against the rest, its cost, and other scopes that fit."""

import math
from typing import Any

from dash import ALL, Output, html

from dashboard.address import View, address
from dashboard.callbacks import Callbacks
from dashboard.components import why
from dashboard.components.formatting import MISSING, change, number
from dashboard.components.graph import graph
from dashboard.components.plain_table import plain_table
from dashboard.context import current_workspace
from dashboard.pages.overview.params import INCIDENT, chosen_incident
from engine.core.results.extent import Comparison, Cost
from engine.core.results.incidents import Incident, Move
from engine.core.results.outages import FAILURE
from engine.core.time.clock import DAY
from engine.core.time.durations import in_words
from engine.core.units import with_unit
from engine.plots.comparison import comparison_chart, is_relative

_LEAST_FIT = 0.25  # of a runner-up; below this it is merely a part or a neighbour of the scope
_MOST_COUNTS, _MOST_MOVES = 2, 6
_WHOLE = "All frames"

callbacks = Callbacks()
why.asked_by(callbacks, {"incident-comparison": ALL})


def layout(view: View) -> html.Div:
    hint = html.Small("Drag over a span to ask why", className="muted why-hint")
    charts = [html.Div(id="incident-comparisons"), hint, why.layout(view)]
    return html.Div([*charts, html.Div(id="incident-cost")])


@callbacks.on(Output("incident-comparisons", "children"), address(INCIDENT, filters=False))
def draw_comparisons(view: View) -> list[html.Div]:
    if (incident := chosen_incident(view)) is None:
        return []
    return list(map(_comparison, current_workspace().incidents.comparisons(incident.id)))


def _comparison(comparison: Comparison) -> html.Div:
    frames = max(course.frames for course in (comparison.inside, comparison.rest) if course)
    pooling = "sum" if comparison.adds_up else "mean weighted by traffic"
    unit = comparison.unit and f"in {comparison.unit}"
    scale = "as % of the level before" if is_relative(comparison) else unit
    how = ", ".join(filter(None, [pooling if frames > 1 else "", scale]))
    figure = comparison_chart(comparison)
    figure["layout"] |= why.DRAGGING
    name = {"incident-comparison": f"{comparison.observable} {comparison.series}"}
    return html.Div(
        [
            html.H3(f"{comparison.observable} › {comparison.series}"),
            html.Small(how[:1].upper() + how[1:]),
            graph(figure, id=name, height=180, config={"displayModeBar": False}),
        ],
        className="incident-comparison",
    )


@callbacks.on(Output("incident-cost", "children"), address(INCIDENT, filters=False))
def draw_cost(view: View) -> list[Any]:
    # What a failure cost is not known: the rows may all come yet.
    if (incident := chosen_incident(view)) is None or incident.by_clock == FAILURE:
        return []
    tables = html.Div([_moves(incident), _runners_up(incident)], className="incident-tables")
    return [_cost(incident, current_workspace().incidents.cost(incident)), tables]


def _cost(incident: Incident, cost: Cost) -> html.Dl:
    main = incident.moves[0] if incident.moves else None
    until = "and still going on"
    if incident.ended is not None:
        since, last = map(incident.clock.readable, (incident.since, incident.ended))
        until = f"until {last[11:] if last[:11] == since[:11] else last}" if last != since else ""
    counts = [
        (f"{series} {'lost' if excess < 0 else 'in excess'}", _rounded(abs(excess)), f"in {name}")
        for (name, series), excess in cost.excess.items()
    ]
    whole = f"of all {main.series}" if main and main.adds_up else "of the traffic"
    figures = [
        ("Share", _percent(cost.share), whole),
        *counts[:_MOST_COUNTS],
        ("Lasted", in_words(cost.length), until),
        ("Impact", _roughly(cost.standstill, incident.clock.daily), "of a total standstill"),
    ]
    tiles = [
        html.Div([html.Dt(name), html.Dd([html.B(figure), html.Small(remark)])])
        for name, figure, remark in figures
    ]
    return html.Dl(tiles, className="incident-cost")


def _rounded(value: float, digits: int = 3) -> str:
    """An estimate has no more digits than the incident's sentence gives it."""
    return number(float(f"{value:.{digits}g}"))


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{_rounded(100 * share, 2)}%"


def _roughly(length: int, is_daily: bool) -> str:
    if is_daily and length < DAY:  # nobody knows how many hours such a day has
        return f"{_percent(length / DAY)} of a day"
    amount, unit = in_words(length).split()
    return f"{_rounded(float(amount.replace(',', '')), 2)} {unit}"


def _moves(incident: Incident) -> html.Div | None:
    if not incident.moves or incident.by_clock:
        return None
    rows = [_move(move, incident.scope) for move in incident.moves[:_MOST_MOVES]]
    if more := len(incident.moves[_MOST_MOVES:]):
        rows.append([html.Span(f"and {more:,} more", className="muted"), "", "", ""])
    table = plain_table(("Series", "Mean row", "Expected", "Change"), rows, numbers=(1, 2, 3))
    return html.Div([html.H3("What moved", className="eyebrow"), table], id="incident-moves")


def _move(move: Move, scope: str) -> list[Any]:
    name: list[Any] = [f"{move.observable} › {move.series}"]
    if move.scope != scope:
        name.append(html.Span(move.scope or _WHOLE, className="muted ms-2"))
    if math.isnan(move.value):
        return [name, MISSING, MISSING, "silent"]
    figures = (with_unit(number(figure), move.unit) for figure in (move.value, move.expected))
    return [name, *figures, change(move.value, move.expected)]


def _runners_up(incident: Incident) -> html.Div | None:
    others = [(scope, fit) for scope, fit in incident.runners_up if fit >= _LEAST_FIT]
    if not others:
        return None
    rows = [(scope or _WHOLE, f"{fit:.0%}") for scope, fit in [(incident.scope, 1.0), *others]]
    table = plain_table(("Scope", "Fit"), rows, numbers=(1,), current=0)
    why = "How well each scope fits the frames that moved, against the best"
    title = html.H3("Other explanations", className="eyebrow", title=why)
    return html.Div([title, table], id="incident-runners-up")
