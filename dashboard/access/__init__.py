"""Who gets in: the checks on every request, the sign-in form, and the routes for monitors."""

import flask

from dashboard.access import guard, routes


def install_access(server: flask.Flask) -> None:
    # Ahead of Dash's own hooks, so that nothing runs for a refused request.
    server.before_request_funcs.setdefault(None, []).insert(0, guard.check_request)
    server.register_blueprint(routes.blueprint)
