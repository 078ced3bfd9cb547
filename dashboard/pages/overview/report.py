"""The dialog in which an analyst reports an incident that detection missed."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html, no_update

from dashboard.address import WHOLE_ADDRESS, View, change_address
from dashboard.callbacks import Callbacks
from dashboard.components import labelling
from dashboard.components.cards import card
from dashboard.components.controls import aria, button, field, pick_list
from dashboard.components.messages import error_sentence
from dashboard.context import current_user, current_workspace
from engine.core.errors import InputError
from engine.core.selection import Selection

_TITLE = "Report a missed incident"
_PURPOSE = "It joins the list, and the model learns from its worst points."
_MOST_OPTIONS = 200  # typing finds the others

callbacks = Callbacks()


def opener() -> html.Button:
    viewer = not current_user().may("analyst")
    return button(_TITLE, symbol="plus-lg", look="quiet", id="report-open", hidden=viewer)


def layout() -> html.Dialog:
    what = [
        _choice("Observable", id="report-observable", clearable=False),
        _choice("Series", id="report-series", placeholder="Those that moved most"),
    ]
    when = [field("From", _text("report-from")), field("To", _text("report-to"))]
    form = card(
        _TITLE,
        html.P(_PURPOSE, className="muted"),
        html.Div(what, className="report-fields"),
        html.Div(id="report-scope", className="report-fields"),
        html.Div(when, className="report-fields"),
        field("Note", _text("report-note", maxlength=2000, placeholder="What happened")),
        html.Div(id="report-error"),
        html.Div(button("Report", look="primary", id="report-send"), className="toolbar"),
        dcc.Store(id="report-sent"),
        tools=button("Close", symbol="x-lg", look="icon", id="report-close"),
    )
    return html.Dialog(form, id="report", **aria(label=_TITLE))


def _text(id: str, **props: Any) -> dbc.Input:
    return dbc.Input(id=id, autocomplete="off", **props)


def _choice(label: str, **props: Any) -> html.Div:
    choices = pick_list(label, props.pop("options", []), multi=False, maxHeight=240, **props)
    return html.Div([html.Span(label, className="field-label"), choices], className="field")


@callbacks.on(
    Output("report-observable", "options"),
    Output("report-observable", "value"),
    Output("report-from", "value"),
    Output("report-to", "value"),
    Output("report-error", "children", allow_duplicate=True),
    Input("report-open", "n_clicks"),
    WHOLE_ADDRESS,
    role="analyst",
    prevent_initial_call=True,
)
def prefill(clicks: int | None, view: View) -> Any:
    if not clicks:
        return no_update
    browser, selection = current_workspace().browser, view.selection
    names = [one.name for one in browser.observables() if one.points]
    chosen = [*browser.series(selection)["observable"][:1], *names, None][0]
    span = (str(time or "").replace("T", " ") for time in (selection.time_from, selection.time_to))
    return names, chosen, *span, None


@callbacks.on(
    Output("report-scope", "children"),
    Output("report-series", "options"),
    Output("report-series", "value"),
    Output("report-from", "placeholder"),
    Output("report-to", "placeholder"),
    Input("report-observable", "value"),
    role="analyst",
    prevent_initial_call=True,
)
def offer_scopes(observable: str | None) -> Any:
    if not observable:
        return no_update
    workspace = current_workspace()
    dimensions = [
        _choice(name, options=values[:_MOST_OPTIONS], id={"report-scope": name}, placeholder="All")
        for name, values in workspace.incidents.dimensions(observable).items()
        if len(values) > 1
    ]
    series = workspace.browser.series(Selection(observable=[observable]))["series"]
    daily = any(o.clock.daily for o in workspace.browser.observables() if o.name == observable)
    example = "YYYY-MM-DD" if daily else "YYYY-MM-DD hh:mm"
    return dimensions, sorted(series.unique()), None, example, example


@callbacks.on(
    Output({"report-scope": MATCH}, "options"),
    Input({"report-scope": MATCH}, "search_value"),
    State({"report-scope": MATCH}, "value"),
    State({"report-scope": MATCH}, "id"),
    State("report-observable", "value"),
    role="analyst",
    prevent_initial_call=True,
)
def search(typed: str | None, chosen: str | None, id: dict[str, str], observable: str) -> list[str]:
    values = current_workspace().incidents.dimensions(observable).get(id["report-scope"], [])
    fitting = [value for value in values if (typed or "").casefold() in value.casefold()]
    return sorted({*fitting[:_MOST_OPTIONS], *filter(None, [chosen])})


@callbacks.on(
    Output("report-error", "children"),
    Output("report-sent", "data"),
    Output("report-note", "value"),
    Input("report-send", "n_clicks"),
    *(State(f"report-{name}", "value") for name in ("observable", "series", "from", "to", "note")),
    State({"report-scope": ALL}, "value"),
    role="analyst",
    on_error=lambda sentence: (error_sentence(sentence), no_update, no_update),
    running=[(Output("report-send", "disabled"), True, False)],
    prevent_initial_call=True,
)
def send(clicks: int | None, observable: str | None, series: str | None, *given: Any) -> Any:
    if not clicks:
        return no_update
    if not observable:
        raise InputError("There is no observable with rows yet. Add one under Data.")
    first, last, note = ((text or "").strip() for text in given[:3])
    picked = (one for one in ctx.states_list[-1] if one.get("value") is not None)
    scope = {one["id"]["report-scope"]: one["value"] for one in picked}
    incident = current_workspace().incidents.report(
        observable, scope, first, last, series=series, note=note, author=current_user().name
    )
    labelling.confirm_and_learn("The incident was reported.", (a.key for a in incident.alerts))
    change_address(incident=incident.id, state=None)
    return None, clicks, ""


callbacks.in_browser(
    "overview.closeReport", Input("report-sent", "data"), prevent_initial_call=True
)
