"""The network: size is frequency, width is strength, and colour is cluster."""

from typing import Any

import dash_cytoscape as cytoscape
import pandas as pd
from dash import Input, Output, html

from dashboard.address import WHOLE_ADDRESS, View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import aria, button
from dashboard.components.formatting import counted
from dashboard.pages.associations import params
from dashboard.pages.associations.params import OPENED, SEARCH, network_for, pairs_in_view
from engine.plots.network import Network, drawable, item_words, nodes_of

callbacks = Callbacks()


def layout() -> Any:
    drawing = cytoscape.Cytoscape(
        id="associations-network",
        elements=[],
        layout={"name": "preset", "fit": False},
        style={"width": "100%", "height": "100%"},
        autoRefreshLayout=False,
        autounselectify=True,
        minZoom=0.15,
        maxZoom=1.3,
    )
    return card(
        html.Span("Network", id="associations-title", className="clip d-block"),
        html.Div(drawing, className="fill", role="img", **aria(label="The pairs as a network")),
        html.P(id="associations-legend", className="analysis-footnote"),
        tools=html.Div(id="associations-unfocus"),
        flush=True,
        className="with-footnote",
    )


def focus_words(view: View, network: Network) -> str:
    _, frames, series = (param.read(view) for param in params.FOCUS)
    linked = [f"{frames[0]} {series[0]}"] if len(frames) == len(series) == 1 else frames or series
    items = network.items[network.items["name"].isin(OPENED.read(view))]
    names = [*linked, *map(item_words, items.itertuples())] or params.FOCUS[0].read(view)
    if not names:
        return "the chosen anomaly"
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


@callbacks.on(
    Output("associations-network", "elements"),
    Output("associations-title", "children"),
    Output("associations-unfocus", "children"),
    Output("associations-legend", "children"),
    address(*SEARCH),
)
def draw(view: View) -> tuple[Any, ...]:
    network = network_for(view)
    pairs, focused = pairs_in_view(view, network), params.focused_items(view, network)
    edges = _strongest(pairs, focused)
    left_out = len(pairs) - len(edges)
    legend = [
        f"Only the strongest are drawn: {counted(left_out, 'pair')} left out." if left_out else "",
        "Size: frequency. Width: strength. Colour: cluster. Click a node for its neighbours.",
        *network.notes,
    ]
    if not network.clock.daily:
        legend.append(f"Times: {network.clock.description}.")
    elements = _elements(network, edges, focused)
    if not params.is_focused(view):
        return elements, "Network", None, " ".join(legend)
    everything = button("Show all", symbol="x-lg", **changes_address(**params.NO_FOCUS))
    return elements, f"Around {focus_words(view, network)}", everything, " ".join(legend)


def _strongest(pairs: pd.DataFrame, focused: pd.Index) -> pd.DataFrame:
    """The pairs to draw.

    Focused items take turns, so that one just opened shows its neighbours too.
    """
    owner = pairs["first"].where(pairs["first"].isin(focused), pairs["second"])
    turn = owner.groupby(owner).cumcount() if len(focused) else pairs.index.to_series()
    return drawable(pairs.loc[turn.sort_values(kind="stable").index])


def _elements(network: Network, edges: pd.DataFrame, focused: pd.Index) -> list[dict[str, Any]]:
    nodes = nodes_of(network, edges)
    return [
        *(
            {
                "data": {
                    "id": f"n{node.Index}",
                    **{key: getattr(node, key) for key in ("name", "label", "size", "colour")},
                    "place": {"x": node.x, "y": node.y},
                    "focused": bool(node.Index in focused),
                }
            }
            for node in nodes.itertuples()
        ),
        *(
            {
                "data": {
                    "id": f"e{edge.first}-{edge.second}",
                    "source": f"n{edge.first}",
                    "target": f"n{edge.second}",
                    "pair": nodes.loc[[edge.first, edge.second], "name"].tolist(),
                    "width": 1 + 4 * edge.strength,
                    "arrow": "triangle" if network.ordered else "none",
                }
            }
            for edge in edges.itertuples()
        ),
    ]


@callbacks.on(
    Input("associations-network", "tapNodeData"), WHOLE_ADDRESS, prevent_initial_call=True
)
def expand(node: dict[str, Any], view: View) -> None:
    """Show a clicked node's neighbours, or on a second click hide them."""
    opened = OPENED.read(view)
    others = [name for name in opened if name != node["name"]]
    change_address(item=others if node["name"] in opened else [*others, node["name"]], pair=None)


@callbacks.on(Input("associations-network", "tapEdgeData"), prevent_initial_call=True)
def choose(edge: dict[str, Any]) -> None:
    change_address(pair=edge["pair"])


callbacks.in_browser(
    "associations.arrange",
    Input("associations-network", "elements"),
    Input("associations-chosen", "data"),
)
