"""The Associations page: what fires together, as a network and as a table of pairs."""

from typing import Any

import flask
from dash import Output, html

from dashboard.address import View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import button, icon, link_button, segmented
from dashboard.components.formatting import counted
from dashboard.components.messages import empty_state
from dashboard.components.option_fields import choice_field, options_menu, switch, text_field
from dashboard.context import current_workspace
from dashboard.page import PageDefinition
from dashboard.pages.associations import network, pairs, params
from dashboard.pages.associations.params import SEARCH, TIMING, network_for, pairs_in_view
from engine.core.output.export import check_format, encode, from_dataframe
from engine.plots.network import Network

_TIMINGS = {"together": "Together", "after": "One after the other"}
_DOWNLOAD = "/download/associations"

callbacks = Callbacks()


def layout(view: View) -> list[Any]:
    export = html.A(
        [icon("download"), "Export"],
        id="associations-export",
        download="",
        className="btn btn-sm btn-plain",
    )
    right = [pairs.table_card(export), html.Div(id="associations-pair")]
    both = [network.layout(), html.Div(right, className="stack")]
    return [
        _controls(view),
        card(None, id="associations-none", className="fill", hidden=True),
        html.Div(both, id="associations-found", className="columns fill"),
    ]


def _controls(view: View) -> html.Div:
    usual = params.usual_settings(view)
    levels = {"": f"As set ({usual.level})", "series": "Series", "frame": "Frames"}
    return html.Div(
        [
            segmented("Timing", _TIMINGS, **TIMING.bind(view)),
            text_field(view, params.SUPPORT, "Least support", usual.min_support),
            text_field(view, params.LIFT, "Least lift", usual.min_lift or "any"),
            text_field(view, params.CONFIDENCE, "Least confidence", usual.min_conf or "any"),
            text_field(view, params.INCLUDE, "Include", "regex[,regex]", class_name="wide"),
            text_field(view, params.EXCLUDE, "Exclude", "regex[,regex]", class_name="wide"),
            html.Div(
                [
                    switch(view, params.same_frame_switch(), "Hide pairs in one frame"),
                    switch(view, params.OWN_TOTAL, "Hide a frame's own total"),
                ]
            ),
            options_menu(
                choice_field(view, params.LEVEL, "Pairs of", levels),
                text_field(view, params.MAX_Q, "Largest q", usual.max_q),
                text_field(view, params.TOLERANCE, "Together: steps apart", usual.tolerance),
                text_field(
                    view, params.STEPS, "After: within steps", usual.lag or params.USUAL_STEPS
                ),
                text_field(view, params.BUCKET, "A step is", usual.bucket or "the data's own"),
                text_field(view, params.MARKET_WIDE, "Market-wide share", usual.market_wide),
            ),
        ],
        className="analysis-controls panel",
    )


@callbacks.on(
    Output(TIMING.id, "options"),
    Output("associations-none", "children"),
    Output("associations-none", "hidden"),
    Output("associations-found", "hidden"),
    Output("associations-export", "href"),
    address(*SEARCH),
)
def count_pairs(view: View) -> tuple[Any, ...]:
    counts = {timing: len(pairs_in_view(view, network_for(view, timing))) for timing in _TIMINGS}
    options = [{"value": t, "label": f"{words} · {counts[t]:,}"} for t, words in _TIMINGS.items()]
    found = counts[TIMING.read(view)] > 0
    why = None if found else _why_none(view, network_for(view), counts)
    return options, why, found, not found, f"{_DOWNLOAD}.csv?{view.query}"


def _why_none(view: View, found: Network, counts: dict[str, int]) -> html.Div:
    actions: list[Any] = [
        button(
            f"{_TIMINGS[timing]}: {counted(count, 'pair')}",
            look="primary",
            **changes_address(timing=timing),
        )
        for timing, count in counts.items()
        if count
    ]
    browser = current_workspace().browser
    if not browser.count(view.selection):
        return empty_state("No pair to show", browser.why_empty(view.selection), symbol="diagram-3")
    within = View(f"{view.query}&{params.SAME_FRAME.name}=0")
    if hidden := len(pairs_in_view(within, network_for(within))):
        text = f"Within a frame: {counted(hidden, 'pair')}"
        actions.append(button(text, **changes_address(hide_same_frame="0")))
    if not params.is_focused(view):
        return empty_state("No pair to show", " ".join(found.notes), *actions, symbol="diagram-3")
    actions += [button("Show all pairs", **changes_address(**params.NO_FOCUS))]
    if link := pairs.focus_href(view):
        actions += [link_button("Find the series most like it", link, symbol="bezier2")]
    when = "before or after" if found.ordered else "with"
    steps = counted(len(found.times), "step")
    return empty_state(
        f"Nothing usually fires {when} {network.focus_words(view, found)}",
        f"In {steps}, no other anomaly has met it often enough to rule out chance.",
        *actions,
        symbol="diagram-3",
    )


@callbacks.route(f"{_DOWNLOAD}.<ending>")
def download(ending: str) -> flask.Response:
    view = View(flask.request.query_string.decode(errors="replace"))
    found, name = network_for(view), f"associations.{check_format(f'associations.{ending}')}"
    table = found.table.loc[pairs_in_view(view, found).index]
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    chunks = encode([from_dataframe(table)], ending.lower())
    return flask.Response(chunks, mimetype="application/octet-stream", headers=headers)


PAGE = PageDefinition(
    "/associations",
    "Associations",
    "diagram-3",
    layout,
    (callbacks, network.callbacks, pairs.callbacks),
    keys={"C": "Compare the chosen pair in the Correlator"},
)
