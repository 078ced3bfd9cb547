"""Each detector's weight in the learnt model, before and after the labels."""

import pandas as pd
import plotly.graph_objects as go

from engine.plots.theme import INK, LINE, new_figure, plain, translucent

_DECISIONS = {"pulse": "Flagging a pulse", "alert": "Raising an alert"}
_BARS = {"before": ("Before any label", translucent(INK, 0.55)), "after": ("Now", LINE)}


def weights_figure(weights: pd.DataFrame) -> go.Figure:
    """`weights` is what `Feedback.weights` returns."""
    figure = new_figure(
        height=70 + 24 * max(len(weights), 4),
        barmode="group",
        bargap=0.3,
        hovermode="y",
        xaxis={"title": "Weight", "zeroline": True, "zerolinecolor": INK, "fixedrange": True},
        yaxis={
            "autorange": "reversed",
            "dividercolor": INK,
            "dividerwidth": 0.5,
            "fixedrange": True,
        },
    )
    names = [weights["decision"].map(_DECISIONS).tolist(), weights["title"].map(plain).tolist()]
    for column, (name, colour) in _BARS.items():
        figure.add_bar(
            name=name,
            x=weights[column].to_numpy(),
            y=names,
            orientation="h",
            marker={"color": colour, "line": {"width": 0}},
            hovertemplate=name + ": <b>%{x:.2f}</b><extra></extra>",
        )
    return figure
