"""Who is asking, and about which workspace. Both belong to the request, never to a module."""

from dataclasses import dataclass
from getpass import getuser
from typing import Any, get_args

import flask

from engine import Workspace
from engine.core.vocabulary import Role

_WORKSPACE = "tapewatch.workspace"


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    can_sign_out: bool = False

    def may(self, role: Role) -> bool:
        """Whether the user has a role's rights. Each role has those of the roles before it."""
        return get_args(Role).index(self.role) >= get_args(Role).index(role)


def attach_workspace(server: flask.Flask, workspace: Workspace) -> None:
    """Serve this workspace. A request sees one state of it, from the sign-in check to the page."""
    server.extensions[_WORKSPACE] = workspace
    respond = server.wsgi_app

    def on_one_snapshot(environ: Any, start_response: Any) -> Any:
        with workspace.snapshot():
            return respond(environ, start_response)

    server.wsgi_app = on_one_snapshot  # type: ignore[method-assign]


def current_workspace() -> Workspace:
    return flask.current_app.extensions[_WORKSPACE]


def current_user() -> User:
    """Whoever was put in `flask.g.user`, or else the person who started the server."""
    return flask.g.get("user") or User(_local_name(), "admin")


def _local_name() -> str:
    try:
        return getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "local"
