"""Each source with its freshness, notes and errors, beside the history of runs."""

import shlex
from typing import Any

from dash import ALL, Input, Output, ctx, dcc, html

from dashboard.address import View, address, changes_address, href
from dashboard.callbacks import Callbacks
from dashboard.components.badges import tag
from dashboard.components.cards import card
from dashboard.components.controls import button, icon, menu
from dashboard.components.formatting import MISSING, ago, counted, time_text
from dashboard.components.links import EXPLORER
from dashboard.components.messages import empty_state, error_sentence
from dashboard.context import current_workspace
from dashboard.jobs import Job
from dashboard.pages.data import work
from dashboard.pages.data.wording import for_the_page
from engine import Selection
from engine.core.results.views import ObservableStatus, RunRecord

TITLE = "Sources"
PURPOSE = "What is monitored, how fresh it is, and what ran."
_REDRAW_MILLISECONDS = 60_000  # so that "just now" does not stay
_RUN_TONES = {"done": "good", "running": "info", "failed": "bad", "interrupted": "warning"}

callbacks = Callbacks()


def layout(view: View) -> html.Div:
    tools = [
        _action("Detect", "detect", "", symbol="search"),
        _action("Update and detect", "update detect", "", symbol="arrow-repeat", look="primary"),
    ]
    folder = str(current_workspace().path)
    where = html.Span(f" in {folder}", className="muted") if work.is_admin() else None
    sources = card(
        html.Span(["Sources", where], className="clip d-block"),
        html.Div(id="data-source-list"),
        tools=tools if work.is_admin() and current_workspace().settings.observables else None,
        flush=True,
        className="scrolls",
    )
    runs = card("Runs", html.Div(id="data-runs"), flush=True, className="scrolls")
    ages = dcc.Interval(id="data-ages", interval=_REDRAW_MILLISECONDS)
    return html.Div([sources, runs, ages], className="columns fill", style={"--columns": "5fr 2fr"})


def _action(text: str, steps: str, observable: str, **props: Any) -> html.Button:
    # As hex, since Dash's ids cannot hold every character of a name.
    return button(text, id={"data-steps": steps, "of": observable.encode().hex()}, **props)


@callbacks.on(
    Output("data-source-list", "children"),
    Output("data-runs", "children"),
    address(filters=False),
    work.ENDED,
    Input("data-ages", "n_intervals"),
)
def draw(view: View, *_: Any) -> tuple[Any, Any]:
    browser = current_workspace().browser
    failed_first = sorted(browser.observables(), key=lambda status: not status.error)
    add = button("Add files", symbol="upload", look="primary", **changes_address(part="add"))
    nothing = empty_state(
        "Nothing is monitored yet",
        [
            "Upload files here, or add a folder or a SQL table with ",
            html.Code("tapewatch add"),
            ".",
        ],
        add,
        symbol="database",
    )
    stranded = map(_stranded, current_workspace().initializer.stranded())
    return (
        [*stranded, *map(_source, failed_first)] or nothing,
        [_run(run) for run in browser.runs()] or empty_state("Nothing has run yet", symbol="clock"),
    )


def _source(status: ObservableStatus) -> html.Article:
    link = html.A(status.name, href=href(EXPLORER, Selection(observable=[status.name])))
    source = for_the_page(status.source)
    heading = [
        html.H3(link, className="clip"),
        _state(status),
        html.Span(source, className="muted clip flex-fill", title=source),
        *(_tools(status) if work.is_admin() else []),
    ]
    notes = [html.Li(for_the_page(sentence)) for sentence in status.notes]
    from_reading = [html.Summary(f"{counted(len(notes), 'note')} from reading"), html.Ul(notes)]
    return html.Article(
        [
            html.Header(heading),
            html.Dl([html.Div([html.Dt(name), html.Dd(text)]) for name, text in _facts(status)]),
            error_sentence(for_the_page(status.error)) if status.error else None,
            html.Details(from_reading) if notes else None,
        ],
        className="data-source",
    )


def _stranded(name: str) -> html.Article:
    heading = [
        html.H3(name, className="clip"),
        tag("Not in the settings", "warning"),
        html.Span(className="flex-fill"),
        _removal(name) if work.is_admin() else None,
    ]
    remedy: list[Any] = [
        "Its rows are still stored. If it was renamed in the settings file, ",
        html.Code(f"tapewatch rename {shlex.quote(name)} NEW"),
        " brings them along, with its labels and notes.",
    ]
    return html.Article([html.Header(heading), html.P(remedy)], className="data-source")


def _state(status: ObservableStatus) -> html.Span:
    if status.error:
        return tag("Update failed", "bad")
    if not status.points:
        return tag("No rows", "warning")
    if status.stale:
        return tag(f"{status.stale:,} series to detect", "warning")
    return tag("Detected", "good")


def _facts(status: ObservableStatus) -> list[tuple[str, str]]:
    first, last = (
        MISSING if time is None else time_text(time, status.clock)[:19]
        for time in (status.first, status.last)
    )
    zone = f", {status.clock.zone}" if status.clock.zoned else ""
    return [
        (f"Latest row{zone}", last),
        ("First row", first),
        ("Frames", f"{status.frames:,}"),
        ("Points", f"{status.points:,}"),
        ("Updated", ago(status.updated_at) if status.updated_at else "never"),
        ("Detected", ago(status.detected_at) if status.detected_at else "never"),
    ]


def _tools(status: ObservableStatus) -> list[Any]:
    name = status.name
    return [
        _action(
            f"Update and detect {name}", "update detect", name, symbol="arrow-repeat", look="icon"
        ),
        button(
            f"Set up {name}",
            symbol="gear",
            look="icon",
            **changes_address(part="setup", scope=name),
        ),
        _removal(name),
    ]


def _removal(name: str) -> Any:
    return menu(
        [icon("trash3"), html.Span(f"Remove {name}…", className="visually-hidden")],
        html.P("Its values and anomalies are dropped. Its labels are kept."),
        _action("Remove", "remove", name),
        align="end",
    )


def _run(run: RunRecord) -> html.Article:
    took = f", {run.ended_at - run.started_at:,.1f} s" if run.ended_at else ""
    heading = [
        html.Strong(run.task.capitalize()),
        tag(run.status, _RUN_TONES.get(run.status, "neutral")),
        html.Span(ago(run.started_at) + took, className="muted ms-auto"),
    ]
    summary = html.P(for_the_page(run.summary), className="muted") if run.summary else None
    return html.Article([html.Header(heading), summary], className="data-run")


@callbacks.on(
    Input({"data-steps": ALL, "of": ALL}, "n_clicks"), role="admin", prevent_initial_call=True
)
def start(_: list[int | None]) -> None:
    if len(ctx.triggered) == 1 and ctx.triggered[0]["value"]:  # drawing the buttons fires this too
        clicked = ctx.triggered_id
        work.start(
            Job(clicked["data-steps"].split(), bytes.fromhex(clicked["of"]).decode() or None)
        )
