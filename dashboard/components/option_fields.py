"""Labelled controls for an analysis' options. One that is left empty keeps its default."""

from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from dashboard.address import Param, View
from dashboard.components.controls import field, icon, menu


def text_field(view: View, param: Param[str], label: str, default: object, **props: Any) -> Any:
    """A field for one option.

    The default shows as the placeholder. The engine checks what is typed.
    """
    placeholder = f"{default:g}" if isinstance(default, float) else str(default)
    bound = param.bind(view)
    return field(
        label,
        dbc.Input(debounce=True, autocomplete="off", placeholder=placeholder, **bound, **props),
    )


def choice_field(view: View, param: Param[str], label: str, choices: Mapping[str, str]) -> Any:
    options = [{"value": value, "label": text} for value, text in choices.items()]
    return field(label, dbc.Select(options, **param.bind(view)))


def switch(view: View, param: Param[bool], label: str) -> dbc.Switch:
    return dbc.Switch(label=label, **param.bind(view))


def options_menu(*fields: Any) -> html.Details:
    return menu(
        [icon("gear"), "Options"], html.Div(list(fields), className="options-menu"), align="end"
    )


def given(view: View, *params: Param[Any]) -> dict[str, Any]:
    """The options that the URL sets, by name."""
    return {param.name: param.read(view) for param in params if param.name in view.values}
