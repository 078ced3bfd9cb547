"""The Relations page's part of the URL, and how it maps to a relation's settings."""

from typing import Any

from dashboard.address import Param, View
from dashboard.components.option_fields import given
from dashboard.components.series_picker import SeriesParam
from engine.plots.relation import TITLES

TARGET, PREDICTORS = SeriesParam("y"), SeriesParam("x")
METHODS = Param[tuple[str, ...]]("methods", tuple(TITLES), choices=tuple(TITLES))
COMBINE = Param("combine", "union", choices=("union", "two", "intersection"))
SIDE, SIGN, HORIZON = Param("side", "both"), Param("sign", "auto"), Param("horizon", "step")
PEERS, SIGMA, WINDOW, MAX_LAG = (Param(key, "") for key in ("peers", "sigma", "window", "max_lag"))
STEP, LOWEST, TRAIN_SHARE = (Param(key, "") for key in ("step", "lowest", "train_share"))
SMOOTHING, BEYOND_CHANCE = Param("smoothing", False), Param("beyond_chance", True)
GRAPH_BELOW = Param("graph_below", "")
THRESHOLDS = Param("thresholds", "")
EVENTS, WITHIN = Param[tuple[str, ...]]("event", ()), Param("within", 5.0)
SAVED, ZOOM = Param("saved", ""), Param[tuple[str, ...]]("zoom", ())

_PASSED_ON: tuple[Param[Any], ...] = (
    *(METHODS, COMBINE, SIDE, SIGN, HORIZON, PEERS, SIGMA, WINDOW, MAX_LAG),
    *(STEP, LOWEST, TRAIN_SHARE, SMOOTHING),
)
RELATION: tuple[Param[Any], ...] = (
    *TARGET.params,
    *PREDICTORS.params,
    *_PASSED_ON,
    BEYOND_CHANCE,
    THRESHOLDS,
    GRAPH_BELOW,
)


def options_for(view: View) -> dict[str, Any]:
    """The keyword arguments that `get_relations` and `save_relation` share."""
    limits = (text.partition("=") for text in THRESHOLDS.read(view).split(",") if text.strip())
    thresholds = {method.strip(): limit.strip() for method, _, limit in limits}
    thresholds |= {"graph": below} if (below := GRAPH_BELOW.read(view)) else {}
    return {
        "against": PREDICTORS.read(view),
        "thresholds": thresholds,
        "beyond_chance": BEYOND_CHANCE.read(view),
        **given(view, *_PASSED_ON),
    }


def address_of(saved: Any) -> dict[str, Any]:
    """The changes to the URL that show a saved relation."""
    options = saved.model_dump(exclude_defaults=True)
    others = {method: x for method, x in saved.thresholds.items() if method != "graph"}
    return {
        **{param.name: options.get(param.name) for param in _PASSED_ON},
        **TARGET.of(saved.target),
        **PREDICTORS.of(*saved.predictors),
        THRESHOLDS.name: ", ".join(f"{method}={x}" for method, x in others.items()),
        GRAPH_BELOW.name: saved.thresholds.get("graph"),
        BEYOND_CHANCE.name: None if saved.beyond_chance else "0",
        SAVED.name: saved.name,
        ZOOM.name: None,
    }
