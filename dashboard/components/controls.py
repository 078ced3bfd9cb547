"""Buttons, labelled fields and menus."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

PICK_LIST_WORDS: Any = {
    "selected_count": "{num_selected}",
    "select_all": "Select these",
    "deselect_all": "Deselect these",
    "no_options_found": "No match",
}


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def icon(name: str) -> html.I:
    return html.I(className=f"bi bi-{name}", **aria(hidden="true"))


def button(
    text: str,
    *,
    symbol: str | None = None,
    key: str | None = None,
    look: str = "plain",
    **props: Any,
) -> html.Button:
    """A button.

    `look` is plain, primary, quiet, or icon for a symbol alone. Pressing `key` clicks it.
    """
    children: list[Any] = [icon(symbol)] if symbol else []
    if look == "icon":
        props |= aria(label=text) | {"title": f"{text} ({key.upper()})" if key else text}
    else:
        children += [text, html.Kbd(key.upper(), **aria(hidden="true"))] if key else [text]
    if key:
        props |= aria(keyshortcuts=key)
    return html.Button(children, className=f"btn btn-sm btn-{look}", type="button", **props)


def link_button(
    text: str, link: str, *, symbol: str | None = None, look: str = "plain", **props: Any
) -> html.A:
    children: Any = [icon(symbol), text] if symbol else text
    return html.A(children, href=link, className=f"btn btn-sm btn-{look}", **props)


def field(label: str, control: Any) -> html.Label:
    """A control under its label."""
    return html.Label([html.Span(label, className="field-label"), control], className="field")


def hidden_label(label: str, control: Any, **props: Any) -> html.Label:
    """A control whose label is only read aloud."""
    return html.Label([html.Span(label, className="visually-hidden"), control], **props)


def segmented(label: str, options: Mapping[str, str], **props: Any) -> html.Div:
    """One of a few, as joined buttons. `options` maps each value to its text."""
    choices = dbc.RadioItems(
        options=[{"value": value, "label": text} for value, text in options.items()],
        class_name="segmented",
        input_class_name="btn-check",
        **props,
    )
    return html.Div(choices, role="radiogroup", **aria(label=label))


def pick_list(label: str, options: Sequence[Any], *, multi: bool = True, **props: Any) -> html.Div:
    """A searchable list. To search on the server, answer its `search_value` with `options`."""
    props = {"placeholder": label, "maxHeight": 380, "optionHeight": 30, **props}
    choices = dcc.Dropdown(list(options), multi=multi, labels=PICK_LIST_WORDS, **props)
    return html.Div(choices, className="pick-list", role="group", **aria(label=label))


def menu(summary: Any, *content: Any, align: str = "start") -> html.Details:
    """A button that opens a floating panel. A click outside, or Escape, closes it."""
    return html.Details(
        [
            html.Summary(summary, className="btn btn-sm btn-plain"),
            html.Div(list(content), className=f"menu-panel {align}"),
        ],
        className="menu",
    )


def menu_link(text: str, detail: str, link: str, **props: Any) -> html.A:
    return html.A([text, html.Small(detail)], href=link, className="menu-item", **props)
