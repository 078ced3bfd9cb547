"""Each detector's weight in the learnt model, before and after the labels."""

from textwrap import wrap

import pandas as pd
import plotly.graph_objects as go

from engine.plots.theme import INK, LINE, escaped, new_figure, translucent

_NEGLIGIBLE = 0.005
_BARS = {"before": ("Before any label", translucent(INK, 0.55)), "after": ("Now", LINE)}


def weights_figure(weights: pd.DataFrame) -> go.Figure:
    """A chart of a model's weights. `weights` holds one decision's rows of `Feedback.weights`."""
    weights = weights[weights[list(_BARS)].abs().max(axis="columns") > _NEGLIGIBLE]
    figure = new_figure(
        height=80 + 26 * max(len(weights), 4),
        barmode="group",
        bargap=0.3,
        hovermode="y",
        xaxis={"title": "Weight", "zeroline": True, "zerolinecolor": INK, "fixedrange": True},
        yaxis={
            "type": "category",
            "autorange": "reversed",
            "fixedrange": True,
            "ticklabelstandoff": 6,
        },
    )
    for column, (name, colour) in _BARS.items():
        figure.add_bar(
            name=name,
            x=weights[column].to_numpy(),
            y=[_wrapped(title) for title in weights["title"]],
            orientation="h",
            marker={"color": colour, "line": {"width": 0}},
            hovertemplate=name + ": <b>%{x:.2f}</b><extra></extra>",
        )
    return figure


def _wrapped(title: str) -> str:
    return "<br>".join(map(escaped, wrap(title, 22)))
