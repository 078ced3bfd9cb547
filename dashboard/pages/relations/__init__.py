"""The Relations page: where a series breaks with those that should explain it."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from dashboard.address import View
from dashboard.callbacks import Callbacks
from dashboard.components.controls import aria, segmented
from dashboard.components.option_fields import choice_field, options_menu, switch, text_field
from dashboard.components.series_picker import SeriesPicker
from dashboard.page import PageDefinition
from dashboard.pages.relations import events, params, saved, spans
from engine.plots.relation import COMBINATIONS, TITLES

_PICKERS = [
    SeriesPicker("relations-target", params.TARGET, "Target", "Choose…", resets=("zoom", "saved")),
    SeriesPicker(
        "relations-against", params.PREDICTORS, "Against", "The average of its peers", multi=True
    ),
]

callbacks = Callbacks()
for picker in _PICKERS:
    picker.declare(callbacks)


def layout(view: View) -> list[Any]:
    methods = dbc.Checklist(
        [{"value": method, "label": title} for method, title in TITLES.items()],
        inline=True,
        **params.METHODS.bind(view),
    )
    controls = [
        *(picker.layout() for picker in _PICKERS),
        switch(view, params.BEYOND_CHANCE, "Only what beats chance"),
        events.layout(view),
        _options(view),
        saved.save_menu(),
    ]
    tools = [
        html.Div(methods, role="group", **aria(label="Methods")),
        segmented("Flag what is found by", COMBINATIONS, **params.COMBINE.bind(view)),
    ]
    return [
        html.Div(controls, className="analysis-controls panel"),
        html.Div(
            [
                spans.chart_card(tools),
                html.Div([spans.list_card(), saved.layout()], className="stack"),
            ],
            className="relations columns fill",
        ),
    ]


def _options(view: View) -> html.Details:
    sides = {"both": "Too high or low", "above": "Too high", "below": "Too low"}
    signs = {"auto": "As the data has it", "positive": "Together", "negative": "In opposition"}
    return options_menu(
        text_field(view, params.SIGMA, "Least limit, in MADs", 3),
        choice_field(view, params.SIDE, "Flag a target that is", sides),
        text_field(view, params.PEERS, "Peers that match", r"^GW1\."),
        text_field(view, params.THRESHOLDS, "Fixed limits instead", "regression=0.2"),
        html.H3("Window correlation"),
        text_field(view, params.WINDOW, "Points in a window", 15),
        text_field(view, params.MAX_LAG, "Longest lag", 15),
        choice_field(view, params.SIGN, "The two move", signs),
        html.H3("Slope ratio"),
        text_field(view, params.STEP, "Points in a step", 7),
        switch(view, params.SMOOTHING, "Smooth first"),
        html.H3("Graph and VAR"),
        text_field(view, params.GRAPH_BELOW, "Graph: connectivity below", "such as 0.3"),
        text_field(view, params.LOWEST, "Graph: else the lowest", 10),
        text_field(view, params.TRAIN_SHARE, "VAR: share to fit on", 0.6),
        choice_field(
            view, params.HORIZON, "VAR: forecast", {"step": "One step", "whole": "All at once"}
        ),
    )


PAGE = PageDefinition(
    "/relations",
    "Relations",
    "intersect",
    layout,
    (callbacks, spans.callbacks, saved.callbacks, events.callbacks),
    filters=("series", "time"),
)
