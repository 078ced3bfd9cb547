"""How many anomalies there were over time, stacked by kind."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from engine.core.time.clock import DAY
from engine.core.vocabulary import Kind
from engine.plots.theme import KIND_COLOURS, new_figure

_HOVER = ": <b>%{y:,}</b>, alerts: %{customdata:,}<extra></extra>"
_FEWEST_PERIODS, _MOST_TICKS = 15, 8


def periods_axis(counts: pd.DataFrame) -> dict[str, Any]:
    """A time axis without closed hours, and so long that a lone period is a bar and no slab."""
    if counts.empty:
        return {}
    period, closed = counts.attrs.get("period", DAY), counts.attrs.get("closed", [])
    first, last = counts["time"].min().value, counts["time"].max().value + period
    margin = max(_FEWEST_PERIODS - (last - first) // period, 0) // 2 * period
    axis: dict[str, Any] = {"range": _as_text([first - margin, last + margin])}
    if closed:
        axis["rangebreaks"] = [{"bounds": _as_text(ends)} for ends in closed]
        opens = [end for _, end in closed]
        if len(opens) > 1:  # among breaks, Plotly's own ticks fall at random
            ticks = _as_text(opens[:: -(-len(opens) // _MOST_TICKS)])
            axis |= {"tickvals": ticks, "ticktext": [f"{pd.Timestamp(t):%b %d}" for t in ticks]}
    return axis


def _as_text(local: Any) -> list[str]:
    return np.datetime_as_string(np.array(local, "M8[ns]"), unit="ms").tolist()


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
        xaxis={"type": "date", "showgrid": False, "hoverformat": f"from {when}"}
        | periods_axis(counts),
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
