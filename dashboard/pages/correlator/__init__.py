"""The Correlator: two series side by side, or the rhythm of one."""

from typing import Any

from dash import Input, html

from dashboard.address import WHOLE_ADDRESS, View, change_address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import button, segmented
from dashboard.components.option_fields import options_menu, switch, text_field
from dashboard.components.series_picker import SeriesPicker
from dashboard.page import PageDefinition
from dashboard.pages.correlator import charts, params, suggestions
from dashboard.pages.correlator.params import X, Y

_PICKERS = [
    SeriesPicker("correlator-x", X, "First series, x", "Choose…", resets=("cell", "lag")),
    SeriesPicker(
        "correlator-y", Y, "Second series, y", "None: the rhythm of x", resets=("cell", "lag")
    ),
]
_METRICS = {name: name.capitalize() for name in params.METRIC.choices}

callbacks = Callbacks()
for picker in _PICKERS:
    picker.declare(callbacks)


def layout(view: View) -> list[Any]:
    controls = [
        _PICKERS[0].layout(),
        button(
            "Swap the two", symbol="arrow-left-right", look="icon", key="s", id="correlator-swap"
        ),
        _PICKERS[1].layout(),
        segmented("Coefficient", _METRICS, **params.METRIC.bind(view)),
        text_field(view, params.LAG, "y later by", 0),
        switch(view, params.CHANGES, "Changes"),
        options_menu(
            text_field(view, params.PRECISION, "Bounds on each axis", 20),
            text_field(view, params.LEAST_POINTS, "Fewest points above", "5%, at least 20"),
            text_field(view, params.MAX_LAG, "Longest lag", "automatic"),
        ),
    ]
    return [
        html.Div(controls, className="analysis-controls panel"),
        html.Div([suggestions.layout(), charts.layout(view)], className="correlator columns fill"),
    ]


@callbacks.on(Input("correlator-swap", "n_clicks"), WHOLE_ADDRESS, prevent_initial_call=True)
def swap(_: int, view: View) -> None:
    if (x := X.first(view)) and (y := Y.first(view)):
        lag = params.LAG.read(view)
        opposite = lag[1:] if lag.startswith("-") else lag and f"-{lag}"
        change_address(**X.of(y), **Y.of(x), lag=opposite, cell=None)


PAGE = PageDefinition(
    "/correlator",
    "Correlator",
    "bezier2",
    layout,
    (callbacks, charts.callbacks, suggestions.callbacks),
    filters=("series", "time"),
    keys={"S": "Swap the two series"},
)
