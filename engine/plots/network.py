"""The network of associations: where its nodes go, and its figure."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from engine.analyze.associations.network import Network
from engine.core.arrays import Floats, Ints
from engine.core.vocabulary import Direction, Kind
from engine.plots.theme import CATEGORIES, INK, escaped, new_figure, translucent
from engine.plots.time_axis import axis_times

_MOST_NODES, _MOST_EDGES = 24, 80  # as many as can be read at a glance
_SPACING = np.array([135.0, 80.0])  # pixels; labels are wider than they are tall
_FRAME = np.array([1.4, 1.0]) / _SPACING  # the shape to fill


def drawable(pairs: pd.DataFrame) -> pd.DataFrame:
    """The first of these pairs, and later ones between the same items, up to a readable size."""
    drawn: set[int] = set()
    for ends in pairs[["first", "second"]].head(10 * _MOST_EDGES).to_numpy().tolist():
        if len(drawn.union(ends)) <= _MOST_NODES:
            drawn.update(ends)
    return pairs[pairs["first"].isin(drawn) & pairs["second"].isin(drawn)].head(_MOST_EDGES)


def nodes_of(network: Network, edges: pd.DataFrame) -> pd.DataFrame:
    """The items at the ends of these edges, with `x`, `y`, `size`, `colour` and `label`."""
    numbers = np.union1d(edges["first"], edges["second"]).astype(np.int64)
    nodes = network.items.loc[numbers]
    ends = tuple(np.searchsorted(numbers, edges[end]) for end in ("first", "second"))
    x, y = (_places(ends, len(nodes)) * _SPACING).T
    return nodes.assign(
        x=x,
        y=y,
        size=10 + 20 * np.sqrt(nodes["count"] / nodes["count"].max()),
        colour=[CATEGORIES[(cluster - 1) % len(CATEGORIES)] for cluster in nodes["cluster"]],
        label=[f"{item.frame}\n{item_detail(item)}" for item in nodes.itertuples()],
    )


def item_detail(item: Any, *, observable_last: bool = False) -> str:
    """What tells an item from the others of its frame. A pulse, the usual kind, goes unnamed."""
    if not item.series:
        return item.observable
    kind = "" if item.kind == Kind.PULSE else f" {Kind(item.kind).words}"
    event = f"{item.series} {'▲' if item.direction == Direction.UP else '▼'}{kind}"
    return f"{event} · {item.observable}" if observable_last else f"{item.observable} {event}"


def item_words(item: Any) -> str:
    """Such as "DAX › HEI.DE › Low: pulse down". Tables and patterns know it by its `name`."""
    place = " › ".join(filter(None, (item.observable, item.frame, item.series)))
    return f"{place}: {Kind(item.kind).words} {item.direction}" if item.series else place


def network_figure(network: Network) -> go.Figure:
    """The network as a chart. Size is frequency, width is strength and colour is cluster."""
    edges = drawable(network.pairs)
    nodes = nodes_of(network, edges)
    hidden = {"visible": False}
    left_out = len(network.pairs) - len(edges)
    title = f"The {len(edges)} strongest pairs; {left_out:,} more are left out" if left_out else ""
    figure = new_figure(xaxis=hidden, yaxis=hidden, showlegend=False, height=640)
    figure.update_layout(title={"text": escaped(network.found.hint or title), "font": {"size": 12}})
    for edge in edges.itertuples():
        ends = nodes.loc[[edge.first, edge.second]]
        arrow = {"symbol": "arrow", "angleref": "previous", "size": 12, "standoff": 14}
        figure.add_scatter(
            x=ends["x"],
            y=-ends["y"],
            mode="lines+markers" if network.ordered else "lines",
            marker=arrow,
            line={"width": 1 + 5 * edge.strength, "color": translucent(INK, 0.5)},
            hoverinfo="skip",
        )
    return figure.add_scatter(
        x=nodes["x"],
        y=-nodes["y"],
        mode="markers+text",
        marker={"size": nodes["size"], "color": nodes["colour"], "opacity": 1},
        text=[escaped(label).replace("\n", "<br>") for label in nodes["label"]],
        textposition="bottom center",
        hovertext=[
            f"{escaped(item_words(node))}<br>{node.count} times" for node in nodes.itertuples()
        ],
        hoverinfo="text",
        cliponaxis=False,
    )


def firings_figure(network: Network, first: int, second: int) -> go.Figure:
    """A row of ticks for each item of a pair; the times at which they met stand out."""
    met, clock = network.meetings(first, second), network.clock
    ticks = {"tickformat": "%Y-%m-%d" if clock.daily else "%d %b %H:%M", "nticks": 4}
    figure = new_figure(
        xaxis={"type": "date", "range": axis_times(network.times[[0, -1]], clock), **ticks},
        yaxis={"range": [1.7, -0.7], "tickvals": [0, 1], "showgrid": False, "fixedrange": True},
        margin={"t": 2, "b": 22},
        showlegend=False,
    )
    names = [
        f"{item.frame}  {item_detail(item)}"
        for item in network.items.loc[[first, second]].itertuples()
    ]
    figure.update_yaxes(ticktext=[escaped(name) for name in names])
    for row, item in enumerate((first, second)):
        time = network.firings(item)[-2000:]
        tick = {"symbol": "line-ns", "size": 14, "line": {"width": 1.5, "color": INK}}
        figure.add_scatter(
            x=axis_times(time, clock),
            y=[row] * len(time),
            mode="markers",
            marker=tick,
            hoverinfo="x",
        )
    return figure.add_scatter(
        x=np.repeat(axis_times(met[-2000:], clock), 3),
        y=[-0.35, 1.35, None] * len(met[-2000:]),
        mode="lines",
        line={"width": 3, "color": translucent(CATEGORIES[4], 0.85)},
        hoverinfo="skip",
    )


def _places(ends: tuple[Ints, ...], count: int) -> Floats:
    """Each node's place.

    Each connected part is laid out alone, and the parts are set in rows, the largest first.
    """
    places = np.zeros((count, 2))
    graph = csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    parts, part_of = connected_components(graph, directed=False)
    members = sorted((np.flatnonzero(part_of == p) for p in range(parts)), key=len, reverse=True)
    shapes = [_spread(shortest_path(graph[one][:, one], directed=False)) for one in members]
    sizes = np.array([shape.max(axis=0) + 1 for shape in shapes]).reshape(-1, 2)
    arrangements = (_in_rows(sizes, width) for width in np.cumsum(sizes[:, 0]))
    corners = min(arrangements, key=lambda c: ((c + sizes) / _FRAME).max(), default=sizes)
    for one, shape, corner in zip(members, shapes, corners, strict=True):
        places[one] = shape + corner
    return places


def _in_rows(sizes: Floats, width: float) -> Floats:
    """The top left corner of each box, when they are set like words in lines of this width."""
    corners = np.zeros_like(sizes)
    x = y = bottom = 0.0
    for number, (across, down) in enumerate(sizes):
        if x + across > width + 1e-9:
            x, y = 0.0, bottom
        corners[number] = x, y
        x, bottom = x + across, max(bottom, y + down)
    return corners


def _spread(hops: Floats) -> Floats:
    """Stress majorisation: distances on the page follow hops, and no two nodes come close."""
    count = len(hops)
    angle = 2 * np.pi * np.arange(count) / count
    places = np.column_stack([np.cos(angle), np.sin(angle)])
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight)
    for _ in range(100):
        apart = places[:, None] - places
        distance = np.linalg.norm(apart, axis=2) + np.eye(count)
        places = inverse @ (apart * (weight * hops / distance)[..., None]).sum(axis=1)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long way across
    spread = places.std(axis=0) + 1e-9
    places *= np.minimum(1.3 if count < 8 else 3, np.sqrt(count) * np.array([0.27, 0.31]) / spread)
    for _ in range(60):  # a crowded part is then eased apart
        apart = places[:, None] - places
        distance = np.linalg.norm(apart, axis=2) + np.eye(count) + 1e-9
        places += 0.4 * (apart * (np.maximum(1 - distance, 0) / distance)[..., None]).sum(axis=1)
    return places - places.min(axis=0)
