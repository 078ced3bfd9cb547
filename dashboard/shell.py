"""The frame around every page: navigation, the filter bar, help, and the watch for new results."""

from collections.abc import Iterable, Mapping
from typing import Any

import flask
from dash import ALL, Input, Output, State, dcc, html, no_update

from dashboard.address import FILTER_KEYS, View, address_store
from dashboard.callbacks import Callbacks, sentence_for
from dashboard.components import filter_bar, lesson, saved_views, scope_picker, time_picker
from dashboard.components.badges import tag
from dashboard.components.cards import card
from dashboard.components.controls import aria, button, icon, link_button, menu
from dashboard.components.messages import empty_state, error_sentence
from dashboard.context import current_workspace
from dashboard.demo.build import is_demo
from dashboard.page import PageDefinition
from dashboard.pages import PAGES

_POLL_MILLISECONDS = 5_000
_KEYS = {f"1 – {len(PAGES)}": "Go to a page", "T": "Light or dark", "?": "This help"}
_OFFLINE = (
    "The server does not answer, so nothing is being saved. The page resumes when it is back."
)
_STORES = {"address": ALL}
_CONTROLS = {"param": ALL, "default": ALL}

callbacks = Callbacks()
CALLBACKS = (
    callbacks,
    filter_bar.callbacks,
    lesson.callbacks,
    saved_views.callbacks,
    scope_picker.callbacks,
    time_picker.callbacks,
)


def layout() -> html.Div:
    stores = ("moves", "move", "request", "shown", "version")
    return html.Div(
        [
            _top_bar(),
            html.Div(error_sentence(_OFFLINE), id="shell-offline", hidden=True),
            html.Main(id="shell-page"),
            html.Div(
                [html.Div(id="shell-toast"), *lesson.layout()], id="shell-messages", role="status"
            ),
            _help(),
            dcc.Interval(id="shell-poll", interval=_POLL_MILLISECONDS),
            *(dcc.Store(id=f"shell-{name}") for name in stores),
        ],
        className="shell",
    )


def _top_bar() -> html.Header:
    logo = html.Img(src="/assets/logo.svg", alt="", width=22, height=22)
    links = [
        html.A([icon(page.icon), page.title], href=page.path, **aria(keyshortcuts=str(number)))
        for number, page in enumerate(PAGES, start=1)
    ]
    tools = [
        html.Div(id="shell-status", className="toolbar me-1"),
        saved_views.layout(),
        button("Light or dark", symbol="circle-half", look="icon", key="t", id="shell-theme"),
        button("Keys", symbol="keyboard", look="icon", key="?", id="shell-help-open"),
    ]
    return html.Header(
        [
            html.A([logo, "Tapewatch"], href="/", className="brand"),
            html.Nav(links, id="shell-navigation", **aria(label="Pages")),
            html.Div(tools, className="toolbar"),
        ],
        className="top-bar",
    )


def _help() -> html.Dialog:
    close = button("Close", symbol="x-lg", look="icon", id="shell-help-close")
    keys = card(
        "Keys", html.Div(id="shell-page-keys"), *_key_list("Everywhere", _KEYS), tools=close
    )
    return html.Dialog(keys, id="shell-help", **aria(label="Keys"))


def _key_list(title: str, keys: Mapping[str, str]) -> list[Any]:
    rows: list[Any] = []
    for names, does in keys.items():
        rows += [html.Dt([html.Kbd(name) for name in names.split("  ")]), html.Dd(does)]
    return (
        [html.H3(title, className="eyebrow"), html.Dl(rows, className="key-list")] if rows else []
    )


@callbacks.on(
    Output("shell-page", "children"),
    Output("shell-shown", "data"),
    Output("shell-version", "data"),
    Output("shell-page-keys", "children"),
    Output("shell-status", "children"),
    Input("shell-request", "data"),
    prevent_initial_call=True,
)
def open_page(request: dict[str, str]) -> tuple[Any, ...]:
    path, view = request["path"], View(request["query"])
    page = PAGES[0] if path == "/" else next((p for p in PAGES if p.path == path), _NOT_FOUND)
    try:
        version = str(current_workspace().browser.version())
        content = _content(page, view, version)
    except Exception as error:
        version = None
        content = [html.Div(error_sentence(sentence_for(error)), id="shell-error")]
    shown = {
        "requested": path,
        "path": page.path,
        "title": f"{page.title} · Tapewatch",
        "filterKeys": FILTER_KEYS,
        "staleAfter": dict(page.stale_after),
    }
    # An id of its own, so that no component carries its state over from the page before.
    fresh = html.Div(content, id=f"shell-at-{page.title}", className="shell-content")
    return fresh, shown, version, _key_list(page.title, page.keys), _status()


def _status() -> list[Any]:
    parts = [tag("Simulated data", "warning")] if is_demo(current_workspace().path) else []
    if not (user := flask.g.get("user")):
        return parts
    leave = html.Button("Sign out", className="menu-item", type="submit")
    details: list[Any] = [html.Div(user.role, className="eyebrow")]
    details += [html.Form(leave, action="/sign-out", method="POST")] if user.can_sign_out else []
    name = [icon("person-circle"), html.Span(user.name, className="clip user-name")]
    return [*parts, menu(name, *details, align="end")]


def _content(page: PageDefinition, view: View, version: str) -> list[Any]:
    return [
        *([filter_bar.filter_bar(view, page.filters)] if page.filters else []),
        html.Div(id="shell-error"),
        html.H1(page.title, className="visually-hidden"),
        html.Div(page.layout(view), className="page"),
        *(address_store(each, view, version) for each in _watched([*CALLBACKS, *page.callbacks])),
    ]


def _watched(groups: Iterable[Callbacks]) -> list[str]:
    return sorted({watched for group in groups for watched in group.watched})


def _not_found(view: View) -> html.Div:
    home = link_button(f"Go to the {PAGES[0].title}", "/", look="primary")
    return empty_state("There is no page at this address", None, home, symbol="signpost")


_NOT_FOUND = PageDefinition("", "Not found", "", _not_found, (), filters=())


@callbacks.on(
    Output("shell-version", "data", allow_duplicate=True),
    Input("shell-poll", "n_intervals"),
    State("shell-version", "data"),
    prevent_initial_call=True,
)
def watch_for_results(_: int, seen: str | None) -> Any:
    version = str(current_workspace().browser.version())
    return no_update if version == seen else version


callbacks.in_browser(
    "address.follow",
    Input("shell-moves", "data"),
    Input("shell-shown", "data"),
    Input("shell-version", "data"),
    State(_STORES, "data"),
    State(_CONTROLS, "value"),
    State("shell-request", "data"),
)
callbacks.in_browser("address.write", Input(_CONTROLS, "value"), prevent_initial_call=True)
callbacks.in_browser("address.move", Input("shell-move", "data"), prevent_initial_call=True)
