"""Who is asking, and about which workspace. Both belong to the request, never to a module."""

from dataclasses import dataclass
from getpass import getuser
from typing import Any, get_args

import flask

from engine import Workspace
from engine.core.vocabulary import Role

_WORKSPACE, _SUCCESSOR = "tapewatch.workspace", "tapewatch.successor"


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    can_sign_out: bool = False

    def may(self, role: Role) -> bool:
        """Whether the user has a role's rights. Each role has those of the roles before it."""
        return get_args(Role).index(self.role) >= get_args(Role).index(role)


def attach_workspace(
    server: flask.Flask, workspace: Workspace, successor: Workspace | None = None
) -> None:
    """Serve this workspace, or its successor as soon as that exists.

    A request sees one state of it, from the sign-in check to the page.
    """
    server.extensions[_SUCCESSOR] = successor
    respond = server.wsgi_app

    def on_one_snapshot(environ: Any, start_response: Any) -> Any:
        served = environ[_WORKSPACE] = successor if successor and successor.exists else workspace
        with served.snapshot():
            return respond(environ, start_response)

    server.wsgi_app = on_one_snapshot  # type: ignore[method-assign]


def current_workspace() -> Workspace:
    return flask.request.environ[_WORKSPACE]


def successor_workspace() -> Workspace | None:
    """While the demo is served, the workspace that the user's own files will start."""
    return flask.current_app.extensions[_SUCCESSOR]


def current_user() -> User:
    """Whoever was put in `flask.g.user`, or else the person who started the server."""
    return flask.g.get("user") or User(_local_name(), "admin")


def _local_name() -> str:
    try:
        return getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "local"
