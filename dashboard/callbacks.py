"""The one door to the server: each callback and route names the role that it needs."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import flask
from dash import ClientsideFunction, Dash, Input, State, ctx, no_update, set_props
from dash.exceptions import PreventUpdate

from dashboard.address import View, is_address
from dashboard.components.messages import error_sentence, toast
from dashboard.context import Role, current_user
from engine.core.errors import InputError, TapewatchError

Function = TypeVar("Function", bound=Callable[..., Any])
UNEXPECTED = "Something went wrong on the server. Its log has the details."
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Callbacks:
    """A page's declarations. They hold no state, and can be installed in any number of apps."""

    watched: set[str] = field(default_factory=set)
    _installers: list[Callable[[Dash], Any]] = field(default_factory=list)

    def on(
        self,
        *dependencies: Any,
        role: Role = "viewer",
        on_error: Callable[[str], Any] | None = None,
        **options: Any,
    ) -> Callable[[Function], Function]:
        """Declare a callback, like Dash's `callback` but with the dependencies given flat.

        An error becomes a sentence: above the page if the callback follows the address, in a
        toast if it follows an action. `on_error` turns the sentence into the outputs instead.
        """
        arguments = [each for each in dependencies if isinstance(each, Input | State)]
        draws = any(isinstance(each, Input) and is_address(each) for each in arguments)
        report = on_error or (_show_above_page if draws else _show_in_toast)
        self._watch(dependencies)

        def declare(function: Function) -> Function:
            @wraps(function)
            def guarded(*values: Any) -> Any:
                _require(role)
                try:
                    return function(*_with_views(values, arguments))
                except PreventUpdate:
                    raise
                except Exception as error:
                    return report(sentence_for(error))

            guarded.role = role  # type: ignore[attr-defined]
            self._installers.append(lambda app: app.callback(*dependencies, **options)(guarded))
            return function

        return declare

    def route(
        self, rule: str, *, role: Role = "viewer", **options: Any
    ) -> Callable[[Function], Function]:
        """Declare a route, like Flask's `route`. An error is answered with its sentence."""

        def declare(function: Function) -> Function:
            @wraps(function)
            def guarded(**parts: str) -> Any:
                _require(role)
                try:
                    return function(**parts)
                except TapewatchError as error:
                    status = 400 if isinstance(error, InputError) else 503
                    return flask.Response(str(error), status, mimetype="text/plain")

            guarded.role = role  # type: ignore[attr-defined]
            self._installers.append(
                lambda app: app.server.add_url_rule(rule, rule, guarded, **options)
            )
            return function

        return declare

    def in_browser(self, function: str, *dependencies: Any, **options: Any) -> None:
        """A callback that runs `dash_clientside.<namespace>.<name>` from `assets/js`."""
        script = ClientsideFunction(*function.split("."))
        self._watch(dependencies)
        self._installers.append(
            lambda app: app.clientside_callback(script, *dependencies, **options)
        )

    def install(self, app: Dash) -> None:
        for installer in self._installers:
            installer(app)

    def _watch(self, dependencies: tuple[Any, ...]) -> None:
        self.watched |= {each.component_id["address"] for each in dependencies if is_address(each)}


def sentence_for(error: Exception) -> str:
    if isinstance(error, TapewatchError):
        return str(error)
    _log.error("A page failed", exc_info=error)
    return UNEXPECTED


def _require(role: Role) -> None:
    if not current_user().may(role):
        refusal = f"This needs the {role} role. Ask an admin for it."
        flask.abort(flask.Response(refusal, 403, mimetype="text/plain"))


def _with_views(values: tuple[Any, ...], arguments: list[Any]) -> list[Any]:
    extra = len(values) - len(arguments)  # a background callback's progress function comes first
    return [
        View(value["query"]) if is_address(argument) else value
        for value, argument in zip(values, [None] * extra + arguments, strict=True)
    ]


def _show_above_page(sentence: str) -> Any:
    set_props("shell-error", {"children": error_sentence(sentence)})
    return _unchanged()


def _show_in_toast(sentence: str) -> Any:
    toast(sentence, tone="error")
    return _unchanged()


def _unchanged() -> Any:
    return no_update if ctx.outputs_list else None
