"""The Correlator's part of the URL, and links to the page."""

from typing import Any

from dashboard.address import Param, View, href
from dashboard.components.option_fields import given
from dashboard.components.series_picker import SeriesParam
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

X, Y = SeriesParam("x"), SeriesParam("y")
METRIC = Param("metric", "spearman", choices=("spearman", "pearson", "kendall"))
CHANGES = Param("changes", False)
LAG, MAX_LAG = Param("lag", ""), Param("max_lag", "")
PRECISION, LEAST_POINTS = Param("precision", ""), Param("min_point_count", "")
CELL = Param[tuple[str, ...]]("cell", ())
SURFACE = Param("surface", "map", choices=("map", "3d"))
OPTIONS: tuple[Param[Any], ...] = (CHANGES, LAG, MAX_LAG, PRECISION, LEAST_POINTS)


def options_for(view: View) -> dict[str, Any]:
    return {
        "selection": view.selection,
        "correlation_metric": METRIC.read(view),
        **given(view, *OPTIONS),
    }


def correlator_href(x: SeriesKey, y: SeriesKey | None = None, **params: Any) -> str:
    return href("/correlator", Selection(), **X.of(x), **Y.of(*[y] if y else []), **params)
