"""Detection settings, tried on one series before they are saved."""

import json
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update, set_props

from dashboard.address import View
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card, stat
from dashboard.components.controls import button, hidden_label, pick_list
from dashboard.components.graph import graph
from dashboard.components.messages import empty_state, error_sentence
from dashboard.context import current_workspace
from dashboard.pages.data import settings_form, work
from dashboard.pages.data.scope import SCOPE
from dashboard.pages.data.wording import for_the_page
from engine import InputError, Selection
from engine.core.errors import suggest
from engine.core.results.views import SeriesView
from engine.core.settings.section import Section
from engine.core.vocabulary import SeriesKey
from engine.plots.series import series_figure

TITLE = "Detection"
PURPOSE = "Try settings on one series, then save them. An observable's own outrank the shared ones."
_ALL = "All observables"
_MOST_CHOICES = 50

callbacks = Callbacks()


def layout(view: View) -> list[Any]:
    scope, names = SCOPE.read(view), current_workspace().settings.observables
    scopes = [{"value": name, "label": name or _ALL} for name in ("", *names)]
    choose_scope = hidden_label(
        "Settings of", dbc.Select(scopes, placeholder=_ALL, **SCOPE.bind(view))
    )
    form = html.Div(settings_form.form(_saved(scope)), className="data-settings")
    series = _series_choices(scope, "")
    first = series[0]["value"] if series else None
    tools = [
        pick_list(
            "Series", series, multi=False, clearable=False, value=first, id="data-trial-series"
        ),
        button("Discard", id="data-settings-discard", disabled=True),
        button("Save and detect", look="primary", id="data-settings-save", disabled=True),
    ]
    trial = [
        html.Div(id="data-trial-summary"),
        html.Div(graph(height="100%", id="data-trial-chart"), className="fill", hidden=not series),
    ]
    cards = [
        card("Settings", form, tools=choose_scope, flush=True, className="scrolls"),
        card("Preview", *trial, tools=tools, className="data-trial"),
    ]
    return [
        html.Div(cards, className="columns fill", style={"--columns": "440px minmax(0, 1fr)"}),
        dcc.Store(id="data-scope", data=scope),
        dcc.Store(id="data-settings-shown", data=_saved(scope).model_dump(mode="json")),
    ]


def _saved(scope: str) -> Section:
    settings = current_workspace().settings
    if scope and scope not in settings.observables:
        raise InputError(
            f"There is no observable {scope!r}. {suggest(scope, settings.observables)}"
        )
    return (settings.observables[scope] if scope else settings).detection


def _changes(scope: str, shown: dict[str, Any], controls: list[dict[str, Any]]) -> dict[str, Any]:
    """The changes against what the form first showed, so that another admin's are not undone."""
    entered = {control["id"]["data-setting"]: control.get("value") for control in controls}
    if not (changed := settings_form.changes_from(_saved(scope).model_validate(shown), entered)):
        return {}
    return {"observables": {scope: {"detection": changed}}} if scope else {"detection": changed}


def _series_choices(scope: str, search: str) -> list[dict[str, str]]:
    found = current_workspace().browser.series(Selection(observable=[scope] if scope else None))
    names = found["observable"] + " / " + found["frame"] + " / " + found["series"]
    if search:
        found = found[names.str.contains(search, case=False, regex=False)]
    keys = found[list(SeriesKey._fields)].head(_MOST_CHOICES).itertuples(index=False)
    return [_choice(SeriesKey(*key)) for key in keys]


def _choice(key: SeriesKey) -> dict[str, str]:
    return {"value": json.dumps(key), "label": str(key)}


@callbacks.on(
    Output("data-trial-series", "options"),
    Input("data-trial-series", "search_value"),
    State("data-trial-series", "value"),
    State("data-scope", "data"),
    prevent_initial_call=True,
)
def search_series(search: str | None, chosen: str | None, scope: str) -> list[dict[str, str]]:
    kept = [_choice(SeriesKey(*json.loads(chosen)))] if chosen else []
    return kept + [each for each in _series_choices(scope, search or "") if each not in kept]


@callbacks.on(
    Output("data-trial-summary", "children"),
    Output("data-trial-chart", "figure"),
    Output("data-settings-save", "disabled"),
    Output("data-settings-discard", "disabled"),
    Input(settings_form.CONTROLS, "value"),
    Input("data-trial-series", "value"),
    Input("data-settings-shown", "data"),
    State("data-scope", "data"),
    on_error=lambda sentence: (error_sentence(for_the_page(sentence)), no_update, True, False),
)
def try_settings(_: list[Any], series: str | None, shown: dict[str, Any], scope: str) -> Any:
    changes = _changes(scope, shown, ctx.inputs_list[0])
    buttons = not (changes and work.is_admin()), not changes
    if not series:
        why = empty_state(
            "There is no series to try them on", "Add files first.", symbol="graph-up"
        )
        return why, no_update, *buttons
    browser, key = current_workspace().browser, SeriesKey(*json.loads(series))
    saved = browser.preview_settings(key, {})
    tried = browser.preview_settings(key, changes) if changes else saved
    figures = [
        stat(name, f"{now:,}", f"{before:,} as saved" if changes else "as saved")
        for name, now, before in zip(
            ("Alerts", "Anomalies"), _counts(tried), _counts(saved), strict=True
        )
    ]
    figures.append(stat("Rows", f"{tried.points:,}", "the latest of this series"))
    figure = series_figure([tried], hide_closed=True).update_layout(height=None, uirevision=series)
    return html.Div(figures, className="stats"), figure, *buttons


def _counts(view: SeriesView) -> tuple[int, int]:
    return int(view.anomalies["alert"].sum()), len(view.anomalies) + view.anomalies_left_out


@callbacks.on(
    Input("data-settings-discard", "n_clicks"),
    State("data-scope", "data"),
    prevent_initial_call=True,
)
def show_saved(_: int, scope: str) -> None:
    saved = _saved(scope)
    for control, value in settings_form.entries(saved):
        set_props(control, {"value": value})
    set_props("data-settings-shown", {"data": saved.model_dump(mode="json")})


@callbacks.on(
    Input("data-settings-save", "n_clicks"),
    State(settings_form.CONTROLS, "value"),
    State("data-settings-shown", "data"),
    State("data-scope", "data"),
    role="admin",
    prevent_initial_call=True,
)
def save(clicks: int, _: list[Any], shown: dict[str, Any], scope: str) -> None:
    current_workspace().configure(_changes(scope, shown, ctx.states_list[0]))
    show_saved(clicks, scope)
    work.detect_after("Saved.", scope or None)
