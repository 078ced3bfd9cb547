"""The observable that the Data page's settings are about."""

from typing import Any

import dash_bootstrap_components as dbc

from dashboard.address import Param, View, changes_address
from dashboard.components.cards import card
from dashboard.components.controls import button, hidden_label
from dashboard.components.messages import empty_state
from dashboard.context import current_workspace

SCOPE = Param("scope", "")


def chosen_observable(view: View) -> str:
    """The one in the address, or else the first. Empty if there is none."""
    return SCOPE.read(view) or next(iter(current_workspace().settings.observables), "")


def observable_picker(view: View) -> Any:
    names = list(current_workspace().settings.observables)
    choices = dbc.Select(names, placeholder=names[0], **SCOPE.bind(view))
    return hidden_label("Observable", choices, className="data-observable")


def nothing_monitored() -> Any:
    add = button("Add files", symbol="upload", look="primary", **changes_address(part="add"))
    why = empty_state("Nothing is monitored yet", None, add, symbol="database")
    return card(None, why, className="fill")
