"""The message after a label: what it taught, a question if that waits, and any remedies.

It lies in the shell, so it outlasts a change of page. It fills in three calls, of which none waits
for the next: the confirmation, the lesson's sentence, and the remedies.
"""

from collections.abc import Iterable, Sequence
from typing import Any
from uuid import uuid4

from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html, no_update, set_props

from dashboard.address import href, show_new_results
from dashboard.callbacks import Callbacks
from dashboard.components.controls import button, icon
from dashboard.components.messages import toast
from dashboard.context import current_user, current_workspace
from engine.core.results.feedback import Lesson
from engine.core.results.remedies import Remedy

KEYS = {"Q": "Quiet similar alerts too, when asked"}

callbacks = Callbacks()


def layout() -> list[Any]:
    return [html.Div(id="lesson"), dcc.Store(id="lesson-due")]


def announce(confirmation: str, observables: Iterable[str]) -> None:
    """Show the confirmation at once, from inside a callback, and have these observables learn."""
    due = {"said": confirmation, "observables": sorted(set(observables)), "id": uuid4().hex}
    set_props("shell-toast", {"children": None})
    set_props("lesson", {"children": _message(html.P(confirmation), is_due=True)})
    set_props("lesson-due", {"data": due})


def confirm(observables: Iterable[str], action: int) -> list[Lesson]:
    """Apply an action's lessons that wait, from inside a callback."""
    workspace, author = current_workspace(), current_user().name
    lessons = [workspace.feedback.confirm(name, action, author=author) for name in observables]
    show_new_results(workspace.browser.version())
    return lessons


def _part(name: str, action: Any = MATCH, **more: Any) -> dict[str, Any]:
    """An id with the action's number, so that a late answer never lands in a newer message."""
    return {"lesson": name, "action": action, **more}


def _message(*content: Any, is_due: bool = False, **props: Any) -> html.Div:
    close = button("Close the message", symbol="x-lg", look="icon", id="lesson-close")
    parts = [icon("check-circle-fill"), html.Div(list(content), className="lesson-body"), close]
    message = html.Div(parts, className=f"lesson-message {'is-due' if is_due else ''}", **props)
    # A new id makes a new element, whose time on screen starts afresh.
    return html.Div(message, id=uuid4().hex)


def _sentences(lessons: Sequence[Lesson], opening: str = "") -> html.P:
    parts: list[Any] = [opening]
    for lesson in lessons:
        whose = f"{lesson.observable}: " if len(lessons) > 1 else ""
        parts.append(f" {whose}{lesson.sentence} ")
        if lesson.action is not None and (lesson.quieted or lesson.raised):
            link = href("/feedback", part="changes", of=lesson.observable, action=lesson.action)
            parts.append(html.A("Show them", href=link))
    return html.P(parts)


def _question(action: int, observables: list[str]) -> html.Div:
    answers = [
        button("Quiet them too", look="primary", key="q", id=_part("answer", action, wanted=True)),
        button("Only this one", id=_part("answer", action, wanted=False)),
        dcc.Store(id=_part("waiting", action), data=observables),
    ]
    return html.Div(answers, className="toolbar lesson-question")


def _remedy(action: int, remedy: Remedy) -> html.Div:
    if current_user().may("admin"):
        offer: Any = button(remedy.title, id=_part("remedy", action, kind=str(remedy.kind)))
    else:
        offer = html.Small(f"{remedy.title}: an admin can do that.", className="muted")
    return html.Div([html.P(remedy.why), offer], className="lesson-remedy")


def _newest_action(author: str) -> int | None:
    """If it is this author's and stands. It may have remedies though no model learnt from it."""
    for row in current_workspace().feedback.history(limit=1).rows.to_dict("records"):
        if row["author"] == author and not row["undone"]:
            return int(row["action"])
    return None


def _failed(sentence: str) -> None:
    toast(f"That was saved, but nothing was learnt from it yet. {sentence}", tone="error")


@callbacks.on(
    Output("lesson", "children"),
    Input("lesson-due", "data"),
    role="analyst",
    on_error=_failed,
    prevent_initial_call=True,
)
def teach(due: dict[str, Any] | None) -> Any:
    if not due:
        return no_update
    workspace, author = current_workspace(), current_user().name
    lessons = [workspace.feedback.teach(name, author=author) for name in due["observables"]]
    show_new_results(workspace.browser.version())
    said = _sentences(lessons, due["said"])
    action = max((one.action or 0 for one in lessons), default=0) or _newest_action(author)
    if action is None:
        return _message(said)
    waiting = [one.observable for one in lessons if one.waiting and one.action == action]
    question = _question(action, waiting) if waiting else None
    return _message(
        html.Div([said, question], id=_part("said", action)),
        html.Div(id=_part("remedies", action)),
        dcc.Store(id=_part("offer", action), data=action),
        id=_part("message", action),
    )


@callbacks.on(
    Output(_part("said"), "children"),
    Input(_part("answer", wanted=ALL), "n_clicks"),
    State(_part("waiting"), "data"),
    role="analyst",
    prevent_initial_call=True,
)
def answer(clicks: list[int | None], observables: list[str]) -> Any:
    if not any(clicks):
        return no_update
    if not ctx.triggered_id["wanted"]:
        return html.P("Only what you labelled has changed.")
    return _sentences(confirm(observables, ctx.triggered_id["action"]))


@callbacks.on(Output(_part("remedies"), "children"), Input(_part("offer"), "data"), role="analyst")
def offer_remedies(action: int) -> list[html.Div]:
    return [_remedy(action, remedy) for remedy in current_workspace().remedies.offered(action)]


@callbacks.on(
    Output(_part("message"), "hidden"),
    Input(_part("remedy", kind=ALL), "n_clicks"),
    role="admin",
    prevent_initial_call=True,
)
def apply_remedy(clicks: list[int | None]) -> Any:
    if not any(clicks):
        return no_update
    workspace, pressed = current_workspace(), ctx.triggered_id
    toast(workspace.remedies.apply(pressed["action"], pressed["kind"]))
    show_new_results(workspace.browser.version())
    return True
