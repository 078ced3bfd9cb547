"""The table of pairs, and the chosen pair: when both fired, and the way on to the Correlator."""

from typing import Any

import pandas as pd
from dash import Output, dcc, html

from dashboard.address import View, address, href
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import aria, icon
from dashboard.components.formatting import counted, readable_time
from dashboard.components.graph import graph
from dashboard.components.grid import grid, number_column, text_column
from dashboard.components.links import frame_href, point_href
from dashboard.context import current_workspace
from dashboard.pages.associations.params import (
    BUCKET,
    FOCUS,
    PAIR,
    SEARCH,
    network_for,
    pairs_in_view,
)
from dashboard.pages.correlator.params import correlator_href
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.plots.network import Network, firings_figure, item_detail, item_words

_MOST_ROWS, _MOST_TIMES = 500, 30
_MEASURES = ["support", "lift", "max_confidence", "q"]

callbacks = Callbacks()


def table_card(*tools: Any) -> Any:
    def measure(name: str, title: str, meaning: str, width: int, shown: str) -> dict[str, Any]:
        formatter = {"function": f"{shown}(params)"}
        return number_column(
            name, title, width=width, headerTooltip=meaning, valueFormatter=formatter
        )

    item = {"cellRenderer": "Item", "minWidth": 130}
    columns = [
        text_column("item1", "This anomaly", tooltipField="item1_words", **item),
        text_column("item2", "Comes with", tooltipField="item2_words", **item),
        measure("support", "Support", "How often both fired", 84, "formatNumber"),
        measure("lift", "Lift", "How many times more often than by chance", 58, "formatLift"),
        measure(
            "max_confidence",
            "Conf.",
            "How often the rarer one came with the other",
            62,
            "formatShare",
        ),
        measure(
            "q", "q", "The expected share of chance pairs, down to this one", 76, "formatChance"
        ),
    ]
    options = {"rowHeight": 42, "suppressNoRowsOverlay": True}
    table = grid(columns, [], id="associations-table", options=options)
    title = html.Span("Pairs", id="associations-count")
    return card(
        title,
        table,
        dcc.Store(id="associations-chosen"),
        tools=list(tools),
        flush=True,
        className="fill",
    )


@callbacks.on(
    Output("associations-table", "rowData"),
    Output("associations-count", "children"),
    address(*SEARCH),
)
def list_pairs(view: View) -> tuple[list[dict[str, Any]], Any]:
    network = network_for(view)
    pairs = pairs_in_view(view, network)
    shown = pairs.head(_MOST_ROWS)
    ones, others = (network.items.loc[shown[end]].itertuples() for end in ("first", "second"))
    rows = [
        {
            **measures,
            "item1": one.name,
            "item2": other.name,
            "item1_words": item_words(one),
            "item2_words": item_words(other),
            "item1_lines": [one.frame, item_detail(one, observable_last=True)],
            "item2_lines": [
                f"then {other.frame}" if network.ordered else other.frame,
                item_detail(other, observable_last=True),
            ],
            "href": f"{href('/associations', pair=(one.name, other.name))}&{view.query}".rstrip(
                "&"
            ),
        }
        for one, other, measures in zip(
            ones, others, shown[_MEASURES].to_dict("records"), strict=True
        )
    ]
    more = f"  the first {len(shown)} are listed" if len(shown) < len(pairs) else ""
    return rows, [counted(len(pairs), "pair"), html.Span(more, className="muted")]


@callbacks.on(
    Output("associations-pair", "children"),
    Output("associations-chosen", "data"),
    address(*SEARCH, PAIR),
)
def show_pair(view: View) -> tuple[Any, list[str] | None]:
    network = network_for(view)
    pairs = pairs_in_view(view, network)
    if pairs.empty:
        return None, None
    pair = _chosen(view, network, pairs)
    one, other = network.items.loc[[pair.first, pair.second]].itertuples()
    delay = network.delay(pair.first, pair.second)
    # Ranks would flatten the very spikes that made the pair.
    link = correlator_href(_series_of(one), _series_of(other), lag=delay or None, metric="pearson")
    compare = html.A(
        [icon("bezier2"), "Compare the two series"],
        href=link,
        className="btn btn-sm btn-primary",
        **aria(keyshortcuts="c"),
    )
    body = [
        html.P(_sentence(pair, one, other, delay), className="mb-1"),
        graph(
            firings_figure(network, pair.first, pair.second),
            height=84,
            config={"displayModeBar": False},
        ),
        html.Div(_time_links(network, pair, one, bool(BUCKET.read(view))), className="time-links"),
    ]
    return card("When both fired", *body, tools=compare), [one.name, other.name]


def focus_href(view: View) -> str | None:
    """The Correlator on the first series that a link pointed at."""
    observables, frames, series = (param.read(view) or None for param in FOCUS)
    selection = Selection(observables, frames, series)
    if selection == Selection():
        return None
    rows = current_workspace().browser.series(selection)
    return correlator_href(SeriesKey(*rows.iloc[0, :3])) if len(rows) else None


def _chosen(view: View, network: Network, pairs: pd.DataFrame) -> Any:
    """The pair in the URL, or else the strongest."""
    names, wanted = network.items["name"], (*PAIR.read(view), "", "")
    first, second = (names.index[names == name] for name in wanted[:2])
    named = pairs[pairs["first"].isin(first) & pairs["second"].isin(second)]
    return next((named if len(named) else pairs).head(1).itertuples())


def _series_of(item: Any) -> SeriesKey:
    """An item's series. At frame level, the frame's first series stands for it."""
    if item.series:
        return SeriesKey(item.observable, item.frame, item.series)
    rows = current_workspace().browser.series(Selection([item.observable], [item.frame]))
    return SeriesKey(*rows.iloc[0, :3])


def _sentence(pair: Any, one: Any, other: Any, delay: int) -> str:
    first, second = (
        item.frame if one.frame != other.frame else item_detail(item) for item in (one, other)
    )
    how = f"came {counted(delay, 'step')} after" if delay else "came with"
    chance = pair.support / pair.lift
    return (
        f"{second} {how} {first} {pair.support:,} of {pair.count1:,} times; {chance:.1f} by chance."
    )


def _time_links(network: Network, pair: Any, item: Any, bucketed: bool) -> list[html.A]:
    """Links to a pair's times, the latest first. Each opens the Explorer."""
    key = SeriesKey(item.observable, item.frame, item.series)
    clocks = {each.name: each.clock for each in current_workspace().browser.observables()}
    is_row = item.series and not bucketed and clocks[item.observable].stamps is network.clock.stamps
    return [
        html.A(
            readable_time(time),
            href=point_href(key, time) if is_row else frame_href(*key[:2]),
            className="tag",
        )
        for time in network.clock.format(
            network.meetings(pair.first, pair.second)[::-1][:_MOST_TIMES]
        )
    ]
