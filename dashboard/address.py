"""The whole view lives in the URL: the shared filters, and each page's own parameters.

`assets/js/address.js` is the other half. It keeps the URL, the bound controls and the stores
behind `address()` in step, without a trip to the server.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Generic, TypeVar
from urllib.parse import parse_qs, urlencode

from dash import Input, State, dcc, set_props

from dashboard.context import current_workspace
from engine.core.errors import InputError, suggest
from engine.core.selection import Selection

FILTER_KEYS = (
    *("observable", "frame", "series", "observable_like", "frame_like", "series_like"),
    *("where", "from", "to", "last", "kind", "direction", "severity", "alerts"),
    *("common", "longer_than", "trading_hours"),
    *("largest", "largest_by", "largest_at", "more_than", "more_than_by", "more_than_at"),
)
Value = TypeVar("Value", str, bool, int, float, tuple[str, ...])


@dataclass(frozen=True)
class _Rolling(Selection):
    """A selection of the last hours or days. Links made from it go on rolling."""

    last: str = ""
    start: str | date | None = None  # what that came to

    def to_query(self) -> str:
        if (self.time_from, self.time_to) != (self.start, None):
            return super().to_query()
        always = Selection.to_query(self.but(time_from=None))
        return "&".join(filter(None, [always, urlencode({"last": self.last})]))


class View:
    """What the URL's query asks for."""

    def __init__(self, query: str = "") -> None:
        self.query = query.removeprefix("?")
        self.values = parse_qs(self.query)

    @cached_property
    def selection(self) -> Selection:
        for rule in ("largest", "more_than"):
            if rule in self.values and f"{rule}_by" not in self.values:
                raise InputError("A frame filter lacks its series. Choose one under More.")
        selection = Selection.from_query(self.query)
        if "last" not in self.values or selection.time_from or selection.time_to:
            return selection
        last = self.values["last"][-1]
        latest = current_workspace().browser.latest(last, selection)
        return _Rolling(**vars(latest), last=last, start=latest.time_from)


@dataclass(frozen=True)
class Param(Generic[Value]):
    """One key of the URL. Its type is that of its default, which is left out of the URL."""

    name: str
    default: Value
    choices: Sequence[str] = ()

    @property
    def id(self) -> dict[str, str]:
        """The id of the control that is bound to this key."""
        return {"param": self.name, "default": json.dumps(self.default)}

    def read(self, view: View) -> Value:
        texts = view.values.get(self.name)
        if not texts:
            return self.default
        if self.choices and (unknown := [text for text in texts if text not in self.choices]):
            remedy = suggest(unknown[0], self.choices)
            raise InputError(f"{unknown[0]!r} is not a choice of {self.name}. {remedy}")
        return self._convert(texts)

    def bind(self, view: View) -> dict[str, Any]:
        """The `id` and `value` of a control that reads and writes this key."""
        try:
            return {"id": self.id, "value": self.read(view)}
        except InputError:  # the callback that reads it says what is wrong
            return {"id": self.id, "value": self.default}

    def _convert(self, texts: list[str]) -> Any:
        if isinstance(self.default, tuple):
            return tuple(texts)
        text = texts[-1]
        if isinstance(self.default, str):
            return text
        if isinstance(self.default, bool):
            return text.lower() not in ("0", "false")
        try:
            number = type(self.default)(text)
            if math.isfinite(number):
                return number
        except (ValueError, OverflowError):
            pass
        wanted = "a whole number" if isinstance(self.default, int) else "a number"
        raise InputError(f"{self.name} must be {wanted}, not {text!r}.")


def address(*params: Param[Any], filters: bool = True, live: bool = True) -> Input:
    """A callback input that arrives as a `View`.

    It fires when the page opens and when one of `params` changes; also when a filter changes,
    and when there are new results, unless those are switched off.
    """
    watched = [name for name, is_on in (("@filters", filters), ("@results", live)) if is_on]
    watched += [param.name for param in params]
    return Input({"address": " ".join(watched)}, "data")


WHOLE_ADDRESS = State({"address": "@all"}, "data")
"""A callback state that arrives as a `View` of the whole URL."""


def is_address(dependency: Any) -> bool:
    target = getattr(dependency, "component_id", None)
    return isinstance(target, dict) and isinstance(target.get("address"), str)


def address_store(watched: str, view: View, version: str) -> dcc.Store:
    """The store behind one `address()`, holding the part of the query that it watches."""
    keys = watched.split()
    wanted = {*keys, *(FILTER_KEYS if "@filters" in keys else ())}
    values = {key: texts for key, texts in view.values.items() if key in wanted or "@all" in keys}
    data = {"query": _encode(values), "version": version if "@results" in keys else None}
    return dcc.Store(id={"address": watched}, data=data)


def href(path: str, selection: Selection = Selection(), **params: Any) -> str:
    """A link to a page or a route. Parameters that are None, False or empty are left out."""
    query = "&".join(filter(None, [selection.to_query(), _encode(params)]))
    return f"{path}?{query}" if query else path


def changes_address(**changes: Any) -> dict[str, Any]:
    """Attributes that make an html button change these keys when clicked. None removes a key."""
    return {"data-address": json.dumps(changes)}


def change_address(*, replace: bool = False, **changes: Any) -> None:
    """Change these keys from inside a callback. With `replace`, Back skips the step."""
    set_props("shell-move", {"data": {"changes": changes, "replace": replace}})


def go_to(link: str) -> None:
    """Follow a link from inside a callback."""
    set_props("shell-move", {"data": {"href": link}})


def show_new_results(version: object) -> None:
    """Redraw the page now, from inside a callback that changed the results."""
    set_props("shell-version", {"data": str(version)})


def _encode(params: dict[str, Any]) -> str:
    given = {k: v for k, v in params.items() if v is not None and v is not False and v != ""}
    return urlencode({k: 1 if v is True else v for k, v in given.items()}, doseq=True)
