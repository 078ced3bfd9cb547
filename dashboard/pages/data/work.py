"""The strip that shows the job under way, and what came of it."""

from typing import Any

from dash import Input, Output, State, dcc, html, no_update, set_props

from dashboard.address import go_to, href, show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components.controls import aria, button
from dashboard.components.messages import error_sentence, note, toast
from dashboard.context import current_user, current_workspace
from dashboard.jobs import Job, Jobs
from dashboard.pages.data.wording import for_the_page
from engine import Selection, Workspace
from engine.core.errors import Busy

ENDED = Input("data-job-ended", "data")
_POLL_MILLISECONDS = 700

callbacks = Callbacks()


def is_admin() -> bool:
    return current_user().may("admin")


def start(job: Job, workspace: Workspace | None = None) -> None:
    """Start a job, from inside a callback."""
    Jobs((workspace or current_workspace()).path).start(job)
    set_props("data-job-followed", {"data": {"id": job.id, "mine": True}})
    set_props("data-job-poll", {"disabled": False})
    set_props("data-job-outcome", {"children": None})


def detect_after(change: str, observable: str | None = None) -> None:
    """Announces a change of the settings, and brings the results into line with it."""
    show_new_results(current_workspace().browser.version())
    try:
        start(Job(["detect"], observable))
    except Busy:
        change += " Other work is under way: press Detect when it has ended."
    toast(change)


def layout() -> list[Any]:
    job = Jobs(current_workspace().path).latest()
    followed = {"id": job.id, "mine": False} if job and job.status == "running" else None
    strip = [
        html.Span(id="data-job-task", className="clip", role="status"),
        html.Progress(id="data-job-bar", max="1", **aria(label="Progress")),
        button("Cancel", id="data-job-cancel", disabled=not is_admin()),
    ]
    return [
        html.Div(strip, id="data-job", className="panel", hidden=True),
        html.Div(id="data-job-outcome"),
        dcc.Store(id="data-job-followed", data=followed),
        dcc.Store(id="data-job-ended"),
        dcc.Interval(id="data-job-poll", interval=_POLL_MILLISECONDS, disabled=not followed),
    ]


@callbacks.on(
    Output("data-job", "hidden"),
    Output("data-job-task", "children"),
    Output("data-job-bar", "value"),
    Input("data-job-poll", "n_intervals"),
    Input("data-job-followed", "data"),
)
def follow(_: int, followed: dict[str, Any] | None) -> tuple[Any, ...]:
    job = Jobs(current_workspace().path).latest()
    if job and followed and job.status == "running":
        task = "Cancelling" if job.cancelling else job.task
        about = f"{job.observable}: " if job.observable else ""
        return False, f"{about}{task}…", None if job.share is None else str(job.share)
    if job and followed:
        _conclude(job, mine=followed["mine"] and followed["id"] == job.id)
    return True, no_update, no_update


def _conclude(job: Job, mine: bool) -> None:
    set_props("data-job-poll", {"disabled": True})
    outcome = for_the_page(job.outcome)
    if mine and job.status == "done" and "add" in job.steps:
        toast(outcome)
        return go_to(href("/anomalies", Selection(observable=[str(job.observable)])))
    if job.status == "cancelled":
        outcome = f"{outcome} The rest was cancelled." if outcome else "Cancelled. Nothing changed."
    show = error_sentence if job.status == "failed" else note
    set_props("data-job-outcome", {"children": show(outcome)})
    set_props("data-job-ended", {"data": job.id})
    return show_new_results(current_workspace().browser.version())


@callbacks.on(
    Input("data-job-cancel", "n_clicks"),
    State("data-job-followed", "data"),
    role="admin",
    prevent_initial_call=True,
)
def cancel(_: int, followed: dict[str, Any]) -> None:
    Jobs(current_workspace().path).change(followed["id"], cancelling=True)
