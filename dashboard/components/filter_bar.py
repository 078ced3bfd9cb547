"""The filter bar. Each control is bound to the URL key that `Selection.from_query` reads."""

from collections.abc import Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, html

from dashboard.address import FILTER_KEYS, Param, View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components import scope_picker, time_picker
from dashboard.components.controls import (
    PICK_LIST_WORDS,
    aria,
    button,
    field,
    icon,
    menu,
    pick_list,
)
from dashboard.context import current_workspace
from dashboard.page import FilterGroup
from engine.core.selection import Selection
from engine.core.vocabulary import Kind
from engine.plots.theme import SEVERITY_LEVELS

OBSERVABLE, FRAME, SERIES, KIND = (
    Param[tuple[str, ...]](name, ()) for name in ("observable", "frame", "series", "kind")
)
_MOST_OPTIONS = 100
_ANY_ANOMALY = "Any anomaly"
_KINDS = {str(kind): kind.words.capitalize() for kind in Kind}
_DIRECTIONS = {"": "Up or down", "up": "▲ Up", "down": "▼ Down"}
_UNDER_MORE = (
    *("observable_like", "frame_like", "series_like"),
    *("largest", "more_than", "longer_than", "common", "trading_hours"),
)

callbacks = Callbacks()


def filter_bar(view: View, groups: Sequence[FilterGroup]) -> html.Section:
    controls: list[Any] = []
    if "series" in groups:
        controls += [_names(view, OBSERVABLE), *scope_picker.scope_picker(view)]
        controls += [_names(view, FRAME), _names(view, SERIES)]
    if "time" in groups:
        controls += [time_picker.time_picker(view)]
    if "anomalies" in groups:
        controls += [html.Span(className="divider"), *_anomaly_filters(view)]
    if "series" in groups:
        controls += [_more(view)]
    clear = changes_address(**dict.fromkeys(FILTER_KEYS))
    controls += [button("Clear filters", symbol="x-lg", look="icon", id="filter-clear", **clear)]
    return html.Section(controls, className="filter-bar", **aria(label="Filters"))


def _names(view: View, param: Param[tuple[str, ...]]) -> html.Div:
    return pick_list(param.name.capitalize(), param.read(view), **param.bind(view))


def _anomaly_filters(view: View) -> list[Any]:
    kinds = dbc.Checklist(
        [{"value": k, "label": name} for k, name in _KINDS.items()], **KIND.bind(view)
    )
    severities = {
        f"{level.least:g}": f"Severity ≥ {level.least:g}" for level in SEVERITY_LEVELS[1:]
    }
    selects = [
        field("Direction", _select(view, "direction", _DIRECTIONS)),
        field("Severity", _select(view, "severity", {"": "Any severity"} | severities)),
    ]
    content = [
        html.Fieldset([html.Legend("Kind", className="field-label"), kinds]),
        html.Div(selects, className="stack gap-2"),
    ]
    summary = html.Span(_ANY_ANOMALY, id="filter-anomalies", className="clip")
    return [
        menu(summary, html.Div(content, className="anomaly-menu"), align="end"),
        _switch(view, "alerts", "Alerts only"),
    ]


def _more(view: View) -> html.Details:
    observables = current_workspace().browser.observables()
    names = sorted({name for observable in observables for name in observable.series})
    series = {"": "Choose…"} | {name: name for name in names}
    content = [
        html.H3("Names that match a regular expression"),
        field("Observable", _input(view, "observable_like")),
        field("Frame", _input(view, "frame_like", placeholder=r"^GW1\.")),
        field("Series", _input(view, "series_like")),
        html.H3("Only the largest frames"),
        field("By series", _select(view, "largest_by", series)),
        field("How many", _input(view, "largest", type="number", min=1)),
        field("At time", _input(view, "largest_at", placeholder="on average")),
        html.H3("Only frames that pass a value"),
        field("In series", _select(view, "more_than_by", series)),
        field("More than", _input(view, "more_than", type="number")),
        field("At time", _input(view, "more_than_at", placeholder="at any time")),
        html.H3("Others"),
        field("More points than", _input(view, "longer_than", type="number", min=0)),
        _switch(view, "common", "Common identifiers only"),
        _switch(view, "trading_hours", "Trading hours only"),
    ]
    summary = [icon("sliders"), html.Span("More", id="filter-more")]
    return menu(summary, html.Div(content, className="more-menu"), align="end")


def _input(view: View, key: str, **props: Any) -> dbc.Input:
    return dbc.Input(debounce=True, autocomplete="off", **Param(key, "").bind(view), **props)


def _switch(view: View, key: str, label: str) -> dbc.Switch:
    return dbc.Switch(label=label, **Param(key, False).bind(view))


def _select(view: View, key: str, options: dict[str, str]) -> dbc.Select:
    bound = Param(key, "").bind(view)
    options = options | {bound["value"]: options.get(bound["value"], f"{key} {bound['value']}")}
    listed = [{"value": value, "label": text} for value, text in options.items()]
    return dbc.Select(listed, placeholder=options[""], **bound)


@callbacks.on(
    Output(OBSERVABLE.id, "options"),
    Output(SERIES.id, "options"),
    address(OBSERVABLE, SERIES, filters=False),
)
def list_names(view: View) -> tuple[list[str], list[str]]:
    observables, chosen = current_workspace().browser.observables(), OBSERVABLE.read(view)
    series = {s for each in observables if not chosen or each.name in chosen for s in each.series}
    names = {each.name for each in observables}
    return sorted({*names, *chosen}), sorted({*series, *SERIES.read(view)})


@callbacks.on(
    Output(FRAME.id, "options"),
    Output(FRAME.id, "labels"),
    address(OBSERVABLE, scope_picker.WHERE, filters=False),
    Input(FRAME.id, "search_value"),
    State(FRAME.id, "value"),
)
def search_frames(view: View, search: str | None, chosen: list[str] | None) -> tuple[Any, Any]:
    within = Selection(OBSERVABLE.read(view) or None, scope=scope_picker.WHERE.read(view))
    found = current_workspace().browser.frames(within, search=search or "", limit=_MOST_OPTIONS)
    prompt = f"Search {found.total:,} frames" if found.total > _MOST_OPTIONS else "Search"
    options = list(dict.fromkeys([*(chosen or ()), *found.rows["frame"]]))
    return options, PICK_LIST_WORDS | {"search": prompt}


@callbacks.on(
    Output("filter-more", "children"), Output("filter-clear", "disabled"), address(live=False)
)
def mark_filters_in_force(view: View) -> tuple[Any, bool]:
    hidden = sum(key in view.values for key in _UNDER_MORE)
    return html.Span(f"More · {hidden}", className="is-set") if hidden else "More", not view.values


@callbacks.on(Output("filter-anomalies", "children"), address(live=False))
def describe_anomaly_filters(view: View) -> Any:
    direction, severity = (Param(key, "").read(view) for key in ("direction", "severity"))
    kinds = [_KINDS.get(kind, kind) for kind in KIND.read(view)]
    words = [
        f"{len(kinds)} kinds" if len(kinds) > 1 else "".join(kinds),
        direction and _DIRECTIONS.get(direction, direction),
        severity and f"≥ {severity}",
    ]
    text = " · ".join(filter(None, words))
    return html.Span(text, className="is-set") if text else _ANY_ANOMALY
