"""An observable's limits. One is drawn on a chart or typed, and tried before it is saved."""

import json
import re
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, dcc, html, no_update, set_props

from dashboard.address import Param, View, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card, stat
from dashboard.components.controls import aria, button, field, pick_list
from dashboard.components.formatting import counted, time_text
from dashboard.components.graph import graph
from dashboard.components.messages import error_sentence
from dashboard.context import current_workspace
from dashboard.pages.data import work
from dashboard.pages.data.scope import chosen_observable, nothing_monitored, observable_picker
from dashboard.pages.data.wording import for_the_page
from engine import InputError
from engine.core.digest import digest
from engine.core.limits import Limit
from engine.core.patterns import exactly
from engine.core.results.setup import LimitTrial
from engine.plots.limit import SIDES, dragged_values, limit_figure

TITLE = "Limits"
PURPOSE = "A limit alerts whenever it is passed, however usual the value is."
LIMIT = Param("limit", "")  # a saved one's digest; with none, a new one is drawn
_TYPED = {
    "above": ("Alert above", "No limit"),
    "below": ("Alert below", "No limit"),
    "lasting": ("Lasting", "1 row, or 5min"),
    "severity": ("Severity", "75"),
    "frame": ("Frames", "All, or a regular expression"),
}
_KEYS = ("series", *_TYPED)
_MOST_CHOICES = 200

callbacks = Callbacks()


def layout(view: View) -> Any:
    if not (name := chosen_observable(view)):
        return nothing_monitored()
    saved = _saved(name, LIMIT.read(view))
    actions = [
        button("Remove", symbol="trash3", id="data-limit-remove", hidden=not saved),
        button("Save and detect", look="primary", id="data-limit-save", disabled=True),
    ]
    form = card(
        "This limit" if saved else "New limit",
        html.Div(_fields(name, saved), className="data-form"),
        tools=html.Div(actions, className="toolbar", hidden=not work.is_admin()),
    )
    listed = card(
        "Limits",
        *_list(name, saved),
        tools=observable_picker(view),
        flush=True,
        className="fill scrolls",
    )
    config = {"edits": {"shapePosition": True}, "displayModeBar": False}
    shown = pick_list("Chart of", [], multi=False, clearable=False, id="data-limit-shown")
    trial = card(
        "What it would have done",
        html.Div(id="data-limit-summary"),
        html.Div(graph(height="100%", id="data-limit-chart", config=config), className="fill"),
        tools=shown,
        className="data-trial",
    )
    sides = [html.Div([listed, form], className="stack"), trial]
    return [
        html.Div(sides, className="columns fill", style={"--columns": "380px minmax(0, 1fr)"}),
        dcc.Store(id="data-limit-of", data=[name, saved and digest(saved)]),
    ]


def _saved(name: str, wanted: str | None) -> Limit | None:
    limits = current_workspace().settings.limits_of(name)
    return next((limit for limit in limits if digest(limit) == wanted), None)


def _series_choices(name: str) -> dict[str, str]:
    """Each series' name, by the pattern that finds it."""
    statuses = current_workspace().browser.observables()
    names = next((status.series for status in statuses if status.name == name), ())
    return {exactly([series]): series for series in names}


def _fields(name: str, saved: Limit | None) -> list[Any]:
    given = saved.model_dump(exclude_defaults=True) if saved else {}
    choices = _series_choices(name)
    series = given.get("series") if saved else next(iter(choices), None)
    choices |= {series: series} if series and series not in choices else {}
    options = [{"value": pattern, "label": text} for pattern, text in choices.items()]
    which = pick_list(
        "Series", options, multi=False, placeholder="All", value=series, id="data-limit-series"
    )
    typed = [
        field(
            label,
            dbc.Input(
                id=f"data-limit-{key}",
                value=_text(given.get(key, "")),
                placeholder=hint,
                debounce=400,
                autocomplete="off",
            ),
        )
        for key, (label, hint) in _TYPED.items()
    ]
    *halves, frames = typed
    return [field("Series", which), frames, *map(html.Div, halves)]


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _list(name: str, chosen: Limit | None) -> list[Any]:
    names, entries = _series_choices(name), []
    for limit in dict.fromkeys(current_workspace().settings.limits_of(name)):
        series = names.get(limit.series or "", limit.series or "Any series")
        title = f"{series} {' or '.join(limit.words(bound) for bound in limit.bounds)}"
        details = [
            f"Frames {limit.frame}" if limit.frame else "All frames",
            f"severity {limit.severity:g}",
            *([] if limit.observable == exactly([name]) else ["may concern other observables"]),
        ]
        lines = [
            html.Span(title, className="clip"),
            html.Small(" · ".join(details), className="clip"),
        ]
        entries.append(_entry(html.Span(lines), digest(limit), limit == chosen))
    return [*entries, _entry("+ New limit", None, chosen is None)]


def _entry(content: Any, limit: str | None, is_current: bool) -> html.Button:
    props = aria(current=str(is_current).lower()) | changes_address(limit=limit)
    return html.Button(content, className="entry", **props)


def _entered(texts: tuple[str | None, ...]) -> dict[str, Any]:
    keys: dict[str, Any] = {
        key: text.strip() for key, text in zip(_KEYS, texts, strict=True) if text and text.strip()
    }
    for key in keys.keys() & {*SIDES, "severity"}:
        try:
            keys[key] = float(keys[key])
        except ValueError:
            raise InputError(f"“{_TYPED[key][0]}” takes a number, such as 80 or 0.5.") from None
    if rows := re.fullmatch(r"([0-9]{1,12})( ?rows?)?", keys.get("lasting", "")):
        keys["lasting"] = int(rows[1])
    return keys


def _refusal(sentence: str) -> Any:
    for key, (label, _) in _TYPED.items():
        sentence = sentence.replace(f"The limit: {key}", f"“{label}”")
    sentence = for_the_page(sentence.removeprefix("The limit: "))
    return error_sentence(sentence), no_update, no_update, no_update, True


@callbacks.on(
    Output("data-limit-summary", "children"),
    Output("data-limit-chart", "figure"),
    Output("data-limit-shown", "options"),
    Output("data-limit-shown", "value"),
    Output("data-limit-save", "disabled"),
    Input("data-limit-of", "data"),
    Input("data-limit-shown", "value"),
    *(Input(f"data-limit-{key}", "value") for key in _KEYS),
    on_error=_refusal,
)
def try_limit(of: list[str], shown: str | None, *texts: str | None) -> tuple[Any, ...]:
    keys, wanted = _entered(texts), tuple(json.loads(shown)) if shown else None
    trial = current_workspace().setup.try_limit(of[0], keys, show=wanted)
    bounds = {side: keys[side] for side in SIDES if side in keys}
    is_shown = (trial.series["frame"] == trial.shown[0]) & (
        trial.series["series"] == trial.shown[1]
    )
    choices = trial.series[is_shown | (trial.series.index < _MOST_CHOICES)]
    options = [
        {
            "value": json.dumps([frame, series]),
            "label": f"{frame} › {series}" + (f" · {counted(alerts, 'alert')}" if alerts else ""),
        }
        for frame, series, alerts in choices.itertuples(index=False)
    ]
    value = no_update if trial.shown == wanted else json.dumps(trial.shown)
    can_save = bool(bounds) and work.is_admin()
    return _summary(trial, bool(bounds)), limit_figure(trial, bounds), options, value, not can_save


def _summary(trial: LimitTrial, has_value: bool) -> Any:
    if not has_value:
        how = "Drag a dotted line to where the limit should be, or type its value."
        return html.P(how, className="muted")
    alerts, clock = trial.alerts, trial.clock
    first, last = (time_text(time, clock)[:16] for time in (trial.first, trial.last))
    days = len({text[:10] for text in clock.format(alerts["time"].unique())})
    latest = time_text(int(alerts["time"].max()), clock)[:16] if len(alerts) else "None"
    figures = [
        stat("Alerts", f"{len(alerts):,}", f"on {counted(days, 'day')}"),
        stat(
            "Series that alert",
            f"{(trial.series['alerts'] > 0).sum():,}",
            f"of {len(trial.series):,}",
        ),
        stat("Latest alert", latest),
        stat("Tried on", "All rows" if trial.is_whole else "The latest rows", f"{first} to {last}"),
    ]
    return html.Div(figures, className="stats")


@callbacks.on(
    Input("data-limit-chart", "relayoutData"),
    State("data-limit-chart", "figure"),
    prevent_initial_call=True,
)
def follow_drag(moved: dict[str, Any] | None, figure: dict[str, Any]) -> None:
    for side, value in dragged_values(moved or {}, figure).items():
        set_props(f"data-limit-{side}", {"value": _text(value)})


def _still_saved(name: str, wanted: str) -> Limit:
    if not (saved := _saved(name, wanted)):
        raise InputError("That limit has been changed or removed meanwhile. Choose it again.")
    return saved


def _detect(change: str, name: str, limit: Limit) -> None:
    work.detect_after(change, name if limit.observable == exactly([name]) else None)


@callbacks.on(
    Input("data-limit-save", "n_clicks"),
    State("data-limit-of", "data"),
    *(State(f"data-limit-{key}", "value") for key in _KEYS),
    role="admin",
    prevent_initial_call=True,
)
def save(_: int, of: list[str], *texts: str | None) -> None:
    name, wanted = of
    old = _still_saved(name, wanted) if wanted else None
    limit = current_workspace().setup.save_limit(name, _entered(texts), replacing=old)
    change_address(replace=True, limit=digest(limit))
    _detect("Saved the limit.", name, limit)


@callbacks.on(
    Input("data-limit-remove", "n_clicks"),
    State("data-limit-of", "data"),
    role="admin",
    prevent_initial_call=True,
)
def remove(_: int, of: list[str]) -> None:
    current_workspace().setup.remove_limit(limit := _still_saved(*of))
    change_address(replace=True, limit=None)
    _detect("Removed the limit.", of[0], limit)
