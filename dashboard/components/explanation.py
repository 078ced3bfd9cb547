"""One point, explained: against what was expected, to each detector, and among its neighbours."""

from typing import Any

from dash import html

from dashboard.address import changes_address
from dashboard.components.badges import kind_badge, severity_badge, tag
from dashboard.components.cards import stat
from dashboard.components.controls import aria
from dashboard.components.formatting import MISSING, change, number, time_text
from dashboard.components.plain_table import plain_table
from engine.core.results.explanation import Explanation, Vote
from engine.core.results.views import PointView
from engine.core.time.clock import Clock
from engine.core.units import with_unit
from engine.core.vocabulary import Kind

_BASES = {Kind.LIMIT: "Limit", Kind.RELATION: "By its peers", Kind.PULSE: "Judged against"}
_VERDICTS = {"up": "▲ up", "down": "▼ down", "normal": "normal", "undecided": "undecided"}


def heading(point: PointView) -> list[Any]:
    clock = point.clock
    weekday = clock.index([point.time])[0].strftime("%a")  # type: ignore[arg-type]
    date, _, time = time_text(point.time, clock).partition(" ")
    if clock.daily:
        return [f"{weekday} {date}"]
    zone = html.Span(clock.description, className="muted")
    return [f"{weekday} {date} ", html.Small([f"{time} ", zone], className="d-block")]


def explanation(point: PointView, *, steps: bool = False) -> list[Any]:
    """Why a point was flagged or not.

    With `steps`, each row around it is a button that makes it the address's `point`.
    """
    told = point.explanation
    found = point.anomalies.sort_values("alert", ascending=False, kind="stable").to_dict("records")
    lead = found[0] if found else None
    reasons = html.Ul([html.Li(reason) for reason in told.reasons], className="reasons")
    why = [_votes(told.votes), _section("How it was judged", reasons)]
    if lead and lead["kind"] != Kind.PULSE:  # the detectors vote on pulses alone
        why.reverse()
    return [
        html.Div(
            [html.H3(point.key.series), html.Div(" › ".join(point.key[:2]), className="muted")]
        ),
        html.Div(_figures(told, lead, point.unit), className="stats"),
        _findings(found, point.clock),
        html.P(told.headline, className="headline"),
        *why,
        _section("Rows around it", _neighbours(point, steps)),
    ]


def _figures(told: Explanation, lead: dict[Any, Any] | None, unit: str) -> list[html.Div]:
    """The point's figures.

    A finding is set against the figure that the anomaly table has for it. Where that is not what
    was expected of this one row, both are given, each under its own name.
    """
    band = None if told.low is None else f"{number(told.low)} to {number(told.high)}"
    title, base = "Expected", told.expected
    if lead and number(lead["expected"]) not in (MISSING, number(base)):
        band = None if base is None else f"row expected: {number(base)}"
        title, base = _BASES.get(lead["kind"], "Level before"), lead["expected"]
    return [
        stat("Value", _measured(told.value, unit)),
        stat(title, _measured(base, unit), band),
        stat("Change", change(told.value, base)),
    ]


def _measured(value: float | None, unit: str) -> Any:
    figure = number(value)
    if not unit or figure == MISSING:
        return figure
    return [figure, html.Span(with_unit("", unit), className="stat-unit")]


def _findings(anomalies: list[dict[Any, Any]], clock: Clock) -> html.Div:
    rows = []
    for found in anomalies:
        since, until = (time_text(found[end], clock) for end in ("since", "until"))
        span = f"{since} to {until.removeprefix(since[:10] + ' ')}"
        parts = [
            severity_badge(found["severity"]),
            kind_badge(found["kind"], found["direction"]),
            tag("Alert", "bad") if found["alert"] else tag("No alert"),
            html.Small(span, className="muted") if since != until else None,
        ]
        rows.append(html.Div(parts, className="toolbar row-gap-1"))
    return html.Div(rows or html.Div(tag("Not flagged")), className="stack gap-2")


def _votes(votes: tuple[Vote, ...]) -> html.Div | None:
    return _section("Pulse detectors", list(map(_vote, votes))) if votes else None


def _vote(vote: Vote) -> html.Details:
    """One detector's vote.

    The bar is the score's size, and the tick halfway along it is the limit.
    """
    share = abs(vote.score / vote.limit) if vote.score is not None and vote.limit else 0
    bar = html.Span(style={"width": f"{min(share / 2, 1):.0%}"})
    scores = MISSING if vote.score is None else f"{number(abs(vote.score))} / {number(vote.limit)}"
    line = [
        html.Span(vote.title, className="vote-title clip"),
        html.Span(bar, className="meter", title=f"Score and limit: {scores}"),
        html.Span(_VERDICTS[vote.verdict], className="vote-verdict"),
    ]
    parts = [html.Summary(line, title=vote.sentence), html.Small(vote.sentence)]
    return html.Details(parts, className=f"vote {vote.verdict}")


def _neighbours(point: PointView, steps: bool) -> html.Table:
    here = point.around["time"].tolist().index(point.time)
    date = point.clock.text(point.time)[:10]
    rows = []
    for offset, row in enumerate(point.around.to_dict("records"), -here):
        when: Any = time_text(row["time"], point.clock).removeprefix(f"{date} ")
        if steps:
            key = {-1: "ArrowLeft", 1: "ArrowRight"}.get(offset)
            goes = changes_address(point=(*point.key, point.clock.text(row["time"])))
            when = html.Button(
                when, className="link", **goes, **aria(keyshortcuts=key) if key else {}
            )
        rows.append([when, number(row["value"]), number(row["expected"])])
    value = f"Value ({point.unit})" if point.unit else "Value"
    return plain_table(["Time", value, "Expected"], rows, numbers=(1, 2), current=here)


def _section(title: str, content: Any) -> html.Div:
    return html.Div([html.H3(title, className="eyebrow mb-1"), html.Div(content)])
