"""The routes that lie outside the Dash app: signing in and out, health and metrics."""

import flask
from flask.typing import ResponseReturnValue

from dashboard.access.guard import COOKIE, has_sign_in, visitor_address
from dashboard.access.metrics import metrics_text
from dashboard.context import current_workspace
from engine.core.errors import InputError, TapewatchError, TooManyAttempts
from engine.core.results.incidents import WatchState

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"

blueprint = flask.Blueprint("access", __name__, template_folder=".")


@blueprint.get("/health")
def health() -> ResponseReturnValue:
    """Whether the workspace can be read.

    For load balancers: needs no sign-in, and so tells nothing about the data. A stalled watch is
    named but does not fail it, as that would take away the page that says so.
    """
    try:
        state = _watch_state()
    except TapewatchError:
        return {"status": "unavailable"}, 503
    return {"status": "ok"} if state == "never" else {"status": "ok", "watch": state}


@blueprint.get("/health/watch")
def watch_health() -> ResponseReturnValue:
    """For monitors: fails unless the watch's rounds end on time."""
    try:
        state = _watch_state()
    except TapewatchError:
        return {"watch": "unknown"}, 503
    return {"watch": state}, 200 if state == "running" else 503


@blueprint.get("/metrics")
def metrics() -> ResponseReturnValue:
    try:
        return flask.Response(metrics_text(current_workspace()), content_type=_PROMETHEUS_TEXT)
    except TapewatchError as error:
        flask.current_app.logger.error("%s", error)
        return flask.Response("The workspace cannot be read. See the log.", 503)


def _watch_state() -> WatchState:
    workspace = current_workspace()
    return workspace.browser.watch_status().state if workspace.exists else "never"


@blueprint.get("/sign-in")
def sign_in_form() -> ResponseReturnValue:
    if not has_sign_in(current_workspace()):
        return flask.redirect("/")
    return flask.render_template("sign_in.html")


@blueprint.post("/sign-in")
def sign_in() -> ResponseReturnValue:
    request = flask.request
    request.max_content_length = 10_000
    name, password = request.form.get("name", "").strip(), request.form.get("password", "")
    workspace = current_workspace()
    try:
        address = visitor_address(workspace.settings.server)
        ticket = workspace.accounts.sign_in(name, password, address=address)
    except InputError as error:
        status = 429 if isinstance(error, TooManyAttempts) else 401
        return flask.render_template("sign_in.html", name=name, error=error), status
    answer = flask.redirect(_own_page(request.args.get("next", "/")), 303)
    # Behind a proxy that ends TLS, only the Origin shows that the browser is on HTTPS.
    secure = request.is_secure or request.headers.get("Origin", "").startswith("https:")
    answer.set_cookie(COOKIE, ticket, httponly=True, samesite="Lax", secure=secure)
    return answer


@blueprint.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    current_workspace().accounts.sign_out(flask.request.cookies.get(COOKIE, ""))
    answer = flask.redirect("/sign-in", 303)
    answer.delete_cookie(COOKIE)
    return answer


def _own_page(target: str) -> str:
    """The target if it is a page of ours, or else the first page.

    Browsers take `//host` and `/\\host` for other sites, and drop tabs before they look.
    """
    is_own = target[:1] == "/" and target[1:2] not in ("/", "\\") and target.isprintable()
    return target if is_own else "/"
