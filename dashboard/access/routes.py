"""The routes that lie outside the Dash app: signing in and out, and health."""

import flask
from flask.typing import ResponseReturnValue

from dashboard.access.guard import COOKIE, has_sign_in
from dashboard.context import current_workspace
from engine.core.errors import InputError, TapewatchError, TooManyAttempts

blueprint = flask.Blueprint("access", __name__, template_folder=".")


@blueprint.get("/health")
def health() -> ResponseReturnValue:
    """Whether the workspace can be read.

    For load balancers: needs no sign-in, and so tells nothing about the data.
    """
    workspace = current_workspace()
    try:
        if workspace.exists:
            workspace.browser.version()
    except TapewatchError:
        return {"status": "unavailable"}, 503
    return {"status": "ok"}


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
    try:
        ticket = current_workspace().accounts.sign_in(
            name, password, address=request.remote_addr or ""
        )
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
