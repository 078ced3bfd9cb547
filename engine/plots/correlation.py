"""The correlator's figures: scatter, surface, lags, and the two series side by side."""

from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.analyze.aligned import Aligned
from engine.analyze.correlator.coefficients import SYMBOLS
from engine.analyze.correlator.lags import LagProfile
from engine.analyze.correlator.study import Autocorrelation, Correlation, Fit
from engine.core.arrays import Floats
from engine.plots.theme import (
    CATEGORIES,
    DIVERGING_SCALE,
    INK,
    LINE,
    NEGATIVE_SCALE,
    POSITIVE_SCALE,
    escaped,
    new_figure,
    translucent,
)
from engine.plots.thinning import extremes
from engine.plots.time_axis import axis_times, closed_hours

ACCENT = CATEGORIES[4]
_MOST_DOTS, _MOST_LINE_POINTS, _MOST_BARS = 3_000, 1_500, 200
_GAP = 0.14  # of the height, between series drawn one above the other
_LEAST_COLOUR_RANGE = 0.2  # of the coefficient, so that noise does not look like a peak


def with_figures(
    found: Correlation | Autocorrelation, *, scatter: bool, surface: bool
) -> Correlation | Autocorrelation:
    if isinstance(found, Autocorrelation):
        return replace(found, figure=autocorrelation_figure(found))
    surface_plot = surface_figure(found) if surface else None
    figure = scatter_figure(found) if scatter else surface_plot
    return replace(found, figure=figure, surface_figure=surface_plot)


def scatter_figure(found: Correlation) -> go.Figure:
    """All points with their line; those above the threshold stand out, with theirs."""
    pair, symbol = found.pair, SYMBOLS[found.surface.metric]
    x, y = pair.values
    evenly = np.linspace(0, len(x) - 1, min(len(x), _MOST_DOTS), dtype=int)
    drawn = np.unique(np.concatenate([evenly, extremes(x, 100), extremes(y, 100)]))
    above = found.inside & (found.truncated is not None)
    figure = new_figure(**_titled_axes(pair), hovermode="closest")
    for rows, colour in ((drawn[~above[drawn]], LINE), (drawn[above[drawn]], ACCENT)):
        figure.add_scatter(
            x=x[rows],
            y=y[rows],
            text=pair.clock.format(pair.time[rows]),
            mode="markers",
            marker={"color": colour, "size": 6 if len(x) < 1000 else 4, "opacity": 0.5},
            hovertemplate="%{text}<br>%{x:,.6~g}, %{y:,.6~g}<extra></extra>",
            showlegend=False,
        )
    name = f"All points, {symbol} = {found.overall.r:.2f}"
    _add_line(figure, found.overall, x, name, {"color": INK, "dash": "dash"})
    if found.truncated:
        name = f"Above the threshold, {symbol} = {found.truncated.r:.2f}"
        _add_line(figure, found.truncated, x[above], name, {"color": ACCENT})
    bound = {"color": ACCENT, "width": 1, "dash": "dot"}
    if found.x_threshold is not None:
        figure.add_vline(found.x_threshold, line=bound)
    if found.y_threshold is not None:
        figure.add_hline(found.y_threshold, line=bound)
    return figure


def surface_figure(found: Correlation) -> go.Figure:
    """How the coefficient varies with the two lower bounds, in three dimensions."""
    scene = _titled_axes(found.pair, " ≥") | {"zaxis": {"title": SYMBOLS[found.surface.metric]}}
    scene |= {
        "camera": {"eye": {"x": -1.4, "y": -1.7, "z": 0.9}, "center": {"z": -0.15}},
        "aspectmode": "manual",
    }
    figure = new_figure(
        scene=scene | {"aspectratio": {"x": 1.2, "y": 1.2, "z": 0.7}}, margin={"t": 0}
    )
    return figure.add_surface(**_grid(found, "c"))


def heat_map_figure(found: Correlation) -> go.Figure:
    """The surface from above, with the chosen cell ringed."""
    grid, axes = found.surface, _titled_axes(found.pair, " ≥")
    figure = new_figure(**axes, margin={"t": 8}, showlegend=False)
    figure.update_xaxes(showgrid=False, fixedrange=True, ticks="").update_yaxes(
        showgrid=False, fixedrange=True, ticks=""
    )
    figure.add_heatmap(**_grid(found, "z"), xgap=1, ygap=1, hoverongaps=False)
    return figure.add_scatter(
        x=[grid.x_bounds[found.cell[0]]],
        y=[grid.y_bounds[found.cell[1]]],
        marker={
            "symbol": "circle",
            "size": 8,
            "color": "#fff",
            "line": {"width": 2, "color": "#111"},
        },
        hoverinfo="skip",
        cliponaxis=False,
    )


def lag_figure(found: Correlation, chosen: int = 0) -> go.Figure:
    title = "Lag in steps; to the right, the second series follows"
    return _profile_figure(found.lags, [chosen], title, SYMBOLS[found.surface.metric])


def autocorrelation_figure(found: Autocorrelation) -> go.Figure:
    beyond_zero = LagProfile(found.lags.lags[1:], found.lags.r[1:], found.lags.band)
    return _profile_figure(beyond_zero, found.periods, "Lag in points", "r")


def side_by_side_figure(series: Aligned) -> go.Figure:
    """The two series, one above the other, on one time axis."""
    count, clock = len(series.names), series.clock
    breaks = closed_hours(clock.local(series.time))
    axis = {"type": "date", "anchor": f"y{count}" if count > 1 else "y", "rangebreaks": breaks}
    figure = new_figure(xaxis=axis, hovermode="x", hoversubplots="axis")
    if not clock.daily:
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=escaped(clock.description), showarrow=False, **corner)
    height = (1 - _GAP * (count - 1)) / count
    for number, (name, value) in enumerate(zip(series.names, series.values, strict=True), 1):
        rows, suffix = extremes(value, _MOST_LINE_POINTS), str(number) if number > 1 else ""
        bottom = (count - number) * (height + _GAP)
        figure.layout[f"yaxis{suffix}"] = {
            "domain": [bottom, min(bottom + height, 1)],
            "tickvals": [value[rows].min(), value[rows].max()],  # a low chart has room for two
            "tickformat": ",.4~r",
            "fixedrange": True,
        }
        figure.add_scatter(
            x=axis_times(series.time[rows], clock),
            y=value[rows],
            yaxis=f"y{suffix}",
            name=escaped(name),
            mode="lines",
            line={"width": 1},
            hovertemplate="%{y:,.6~g}<extra></extra>",
            showlegend=True,
        )
    return figure


def _profile_figure(profile: LagProfile, marked: list[int], title: str, symbol: str) -> go.Figure:
    figure = new_figure(
        xaxis={"title": title, "showgrid": False},
        yaxis={"title": symbol, "fixedrange": True},
        margin={"t": 8},
        showlegend=False,
        hovermode="x",
    )
    hover = f"lag %{{x}}: {symbol} = %{{y:.2f}}<extra></extra>"
    is_marked = np.isin(profile.lags, marked)
    if len(profile.lags) <= _MOST_BARS:
        colours = np.where(is_marked, ACCENT, LINE)
        figure.add_bar(x=profile.lags, y=profile.r, marker_color=colours, hovertemplate=hover)
        figure.update_traces(marker_line_width=0)
    else:
        rows = extremes(profile.r, _MOST_LINE_POINTS)
        line = {"color": LINE, "width": 1.2}
        figure.add_scatter(x=profile.lags[rows], y=profile.r[rows], line=line, hovertemplate=hover)
        dots = {"mode": "markers", "marker": {"color": ACCENT, "size": 9}, "hoverinfo": "skip"}
        figure.add_scatter(x=profile.lags[is_marked], y=profile.r[is_marked], **dots)
    band = {"fillcolor": translucent(INK, 0.2), "line_width": 0, "layer": "below"}
    return figure.add_hrect(-profile.band, profile.band, **band)


def _grid(found: Correlation, prefix: str) -> dict[str, Any]:
    """The properties that the surface and its heat map share.

    `prefix` is how the trace names its colour range: cmin or zmin.
    """
    grid, bounds = found.surface, "x ≥ %{x:,.4~g}, y ≥ %{y:,.4~g}"
    columns, rows = np.argwhere(np.isfinite(grid.r)).max(axis=0, initial=1) + 1  # the rest is blank
    scale, low, high = _colours(grid.r)
    return {
        "x": grid.x_bounds[:columns],
        "y": grid.y_bounds[:rows],
        "z": grid.r[:columns, :rows].T,
        "colorscale": scale,
        f"{prefix}min": low,
        f"{prefix}max": high,
        "colorbar": {"thickness": 8, "outlinewidth": 0, "len": 0.9},
        "hovertemplate": f"{bounds}<br>{SYMBOLS[grid.metric]} = %{{z:.2f}}<extra></extra>",
    }


def _colours(r: Floats) -> tuple[tuple[str, ...], float, float]:
    """A scale and its two ends. Coefficients of one sign get all of its shades."""
    known = r[np.isfinite(r)] if np.isfinite(r).any() else np.zeros(1)
    low, high = float(known.min()), float(known.max())
    if low > 0 and high > _LEAST_COLOUR_RANGE:
        return POSITIVE_SCALE, min(low, high - _LEAST_COLOUR_RANGE), high
    if high < 0 and low < -_LEAST_COLOUR_RANGE:
        return NEGATIVE_SCALE, low, max(high, low + _LEAST_COLOUR_RANGE)
    reach = max(-low, high, _LEAST_COLOUR_RANGE)
    return DIVERGING_SCALE, -reach, reach


def _titled_axes(pair: Aligned, ending: str = "") -> dict[str, Any]:
    titles = zip(("xaxis", "yaxis"), pair.names, strict=True)
    return {axis: {"title": escaped(name) + ending} for axis, name in titles}


def _add_line(figure: go.Figure, fit: Fit, x: Floats, name: str, look: dict[str, str]) -> None:
    ends = np.array([x.min(), x.max()])
    y = fit.intercept + fit.slope * ends
    figure.add_scatter(x=ends, y=y, name=name, mode="lines", line=look, hoverinfo="skip")
