"""Decides for each request whether it may pass, and as whom."""

import hmac
import os
import re
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import NoReturn
from urllib.parse import urlencode, urlsplit

import flask

from dashboard.context import User, current_workspace
from engine import TapewatchError, Workspace
from engine.core.settings.service import ServerSettings

COOKIE = "tapewatch_session"
_OPEN_TO_ALL = ("/sign-in", "/assets/")


def has_sign_in(workspace: Workspace) -> bool:
    return workspace.exists and bool(
        workspace.settings.server.user_header or workspace.accounts.all()
    )


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def visitor_address(settings: ServerSettings) -> str:
    """Who asks: the peer or, behind our proxies, the address that the outermost of them saw.

    Each proxy appends to X-Forwarded-For, so whatever stands further left is the visitor's claim.
    """
    visitor = flask.request.remote_addr or ""
    hops = flask.request.headers.get("X-Forwarded-For", "").split(",")
    while hops and _is_proxy(visitor, settings):
        with_port = re.fullmatch(r"\[(.*)\](?::\d+)?|([\d.]+):\d+", hop := hops.pop().strip())
        if not (address := _address(with_port[1] or with_port[2] if with_port else hop)):
            break
        visitor = str(address)
    return visitor


def check_request() -> None:
    if flask.request.path in ("/health", "/health/watch"):
        return
    workspace = current_workspace()
    try:
        settings = workspace.settings.server if workspace.exists else ServerSettings()
        if flask.request.path == "/metrics" and _has_metrics_token(settings):
            return
        signs_in = has_sign_in(workspace)
        _check_host_and_origin(settings, signs_in)
        if signs_in:
            _identify(workspace, settings)
        elif not is_loopback(flask.request.remote_addr or ""):
            _refuse(403, "Without sign-in only this machine is served. See `tapewatch users`.")
    except TapewatchError as error:  # with no settings or accounts, nobody can be let in
        flask.current_app.logger.error("%s", error)
        is_local = is_loopback(flask.request.remote_addr or "") and is_loopback(_host_name())
        _refuse(503, str(error) if is_local else "The workspace cannot be read. See the log.")


def _has_metrics_token(settings: ServerSettings) -> bool:
    token = os.environ.get(settings.metrics_token_env, "").strip()
    scheme, _, given = flask.request.headers.get("Authorization", "").partition(" ")
    is_same = hmac.compare_digest(given.strip().encode("latin-1", "replace"), os.fsencode(token))
    return bool(token) and scheme.lower() == "bearer" and is_same


def _check_host_and_origin(settings: ServerSettings, signs_in: bool) -> None:
    """Stops other sites from using a visitor's browser, also by pointing their name at us."""
    request, host = flask.request, _host_name()
    named = {name.lower() for name in settings.hosts} if signs_in else set()
    is_ours = host in named or _address(host) or host == socket.gethostname().lower()
    if not (is_loopback(host) or (signs_in and is_ours)):
        _refuse(403, "This host name is not served. With sign-in, list it in `server.hosts`.")
    if origin := request.headers.get("Origin"):
        place = origin.lower().partition("://")[2]
        if place != request.host.lower() and place not in named:
            _refuse(403, "Requests from other sites are refused.")


def _identify(workspace: Workspace, settings: ServerSettings) -> None:
    request = flask.request
    if name := _name_from_proxy(settings):
        roles = {account.name: account.role for account in workspace.accounts.all()}
        role = roles.get(name, settings.proxy_role)
        if role == "none":
            _refuse(403, "You have no account here. Ask an admin for one.")
        flask.g.user = User(name, role)
    elif account := workspace.accounts.signed_in(request.cookies.get(COOKIE, "")):
        flask.g.user = User(account.name, account.role, can_sign_out=True)
    elif not request.path.startswith(_OPEN_TO_ALL):
        if request.method == "GET" and "text/html" in request.headers.get("Accept", ""):
            query = urlencode({"next": request.full_path.removesuffix("?")})
            flask.abort(flask.redirect(f"/sign-in?{query}"))
        _refuse(401, "Sign in first.")


def _name_from_proxy(settings: ServerSettings) -> str | None:
    if not (settings.user_header and _is_proxy(flask.request.remote_addr or "", settings)):
        return None
    # WSGI hands headers over as Latin-1, and proxies send names as UTF-8.
    raw = flask.request.headers.get(settings.user_header, "").encode("latin-1", "replace")
    return raw.decode(errors="replace").strip()[:150]


def _is_proxy(text: str, settings: ServerSettings) -> bool:
    networks = (ip_network(proxy, strict=False) for proxy in settings.proxies)
    return (address := _address(text)) is not None and any(address in one for one in networks)


def _host_name() -> str:
    try:
        return urlsplit(f"//{flask.request.host}").hostname or ""
    except ValueError:
        return ""


def _address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _refuse(status: int, sentence: str) -> NoReturn:
    flask.abort(flask.Response(sentence, status, mimetype="text/plain"))
