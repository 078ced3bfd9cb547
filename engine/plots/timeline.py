"""How many anomalies there were over time, stacked by kind."""

import pandas as pd
import plotly.graph_objects as go

from engine.core.time.clock import DAY
from engine.core.vocabulary import Kind
from engine.plots.theme import KIND_COLOURS, new_figure

_HOVER = ": <b>%{y:,}</b>, alerts: %{customdata:,}<extra></extra>"


def timeline_figure(counts: pd.DataFrame) -> go.Figure:
    """Bars of anomalies over time. `counts` is what `Browser.counts_over_time` returns."""
    period = pd.Timedelta(counts.attrs.get("period", DAY))
    milliseconds = period / pd.Timedelta(milliseconds=1)
    when = "%Y-%m-%d" if period.value >= DAY else "%Y-%m-%d %H:%M:%S"
    figure = new_figure(
        barmode="stack",
        showlegend=True,
        legend={"traceorder": "normal"},
        hovermode="x",
        margin={"l": 44, "r": 14, "t": 26, "b": 8},
        xaxis={"type": "date", "showgrid": False, "hoverformat": f"from {when}"},
        yaxis={
            "fixedrange": True,
            "rangemode": "tozero",
            "nticks": 4,
            "tickformat": ",d",
            "ticklabelstandoff": 4,
        },
    )
    if counts.groupby("time")["anomalies"].sum().max() < 4:
        figure.update_yaxes(dtick=1)
    if period.value >= DAY and counts["time"].max() - counts["time"].min() < 7 * period:
        figure.update_xaxes(tick0=str(counts["time"].min()), dtick=milliseconds, tickformat=when)
    for kind in Kind:
        rows = counts[counts["kind"] == kind]
        if len(rows):
            figure.add_bar(
                name=kind.words.capitalize(),
                x=rows["time"].astype(str).tolist(),
                y=rows["anomalies"].to_numpy(),
                customdata=rows["alerts"].to_numpy(),
                offset=0,
                width=0.86 * milliseconds,
                marker={"color": KIND_COLOURS[kind], "line": {"width": 0}},
                hovertemplate=kind.words + _HOVER,
            )
    return figure
