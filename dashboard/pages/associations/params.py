"""The Associations page's part of the URL, and the network that it asks for."""

from typing import Any

import pandas as pd

from dashboard.address import Param, View
from dashboard.components.option_fields import given
from dashboard.context import current_workspace
from engine.core.errors import InputError
from engine.core.pair_rules import pair_rule
from engine.core.selection import Selection
from engine.plots.network import Network

TIMING = Param("timing", "together", choices=("together", "after"))
STEPS, TOLERANCE = Param("lag", ""), Param("tolerance", "")
LEVEL = Param("level", "", choices=("series", "frame"))
SUPPORT, LIFT, CONFIDENCE = (Param(name, "") for name in ("min_support", "min_lift", "min_conf"))
MAX_Q, BUCKET, MARKET_WIDE = (Param(name, "") for name in ("max_q", "bucket", "market_wide"))
INCLUDE, EXCLUDE = Param("include", ""), Param("exclude", "")
SAME_FRAME, OWN_TOTAL = Param("hide_same_frame", False), Param("hide_own_total", False)
FOCUS = tuple(
    Param[tuple[str, ...]](f"focus_{part}", ()) for part in ("observable", "frame", "series")
)
OPENED = Param[tuple[str, ...]]("item", ())
PAIR = Param[tuple[str, ...]]("pair", ())

_PASSED_ON = (LEVEL, SUPPORT, LIFT, CONFIDENCE, MAX_Q, BUCKET, MARKET_WIDE, SAME_FRAME, OWN_TOTAL)
SEARCH: tuple[Param[Any], ...] = (
    *_PASSED_ON,
    TIMING,
    STEPS,
    TOLERANCE,
    INCLUDE,
    EXCLUDE,
    *FOCUS,
    OPENED,
)
NO_FOCUS = dict.fromkeys(param.name for param in (*FOCUS, OPENED, PAIR))
USUAL_STEPS = 2


def network_for(view: View, timing: str | None = None) -> Network:
    workspace = current_workspace()
    options = given(view, *_PASSED_ON)
    options.setdefault(SAME_FRAME.name, same_frame_switch().default)
    options |= {name: [pair_rule(text)] for name, text in given(view, INCLUDE, EXCLUDE).items()}
    if (timing or TIMING.read(view)) == "after":
        steps = STEPS.read(view) or usual_settings(view).lag or USUAL_STEPS
        options |= {"lag": steps, "tolerance": 0}
    else:
        options |= {"lag": 0, **given(view, TOLERANCE)}
    return workspace.analyzer.get_network(selection=_selection(view), max_length=2, **options)


def same_frame_switch() -> Param[bool]:
    """On at first, since a frame's series fire together anyway, unless the settings show all."""
    usual = current_workspace().settings.associations_of(None)
    is_set = "hide_same_frame" in usual.model_fields_set
    return Param(SAME_FRAME.name, usual.hide_same_frame if is_set else usual.hide_same_series)


def usual_settings(view: View) -> Any:
    """What holds where the address sets nothing."""
    settings = current_workspace().settings
    try:
        return settings.associations_of(_selection(view).observable)
    except InputError:  # the callback that reads the filters says what is wrong
        return settings.associations


def _selection(view: View) -> Selection:
    """The selection to search in.

    Around an intraday frame, daily observables are left out: they would make a step a day.
    """
    selection, focus = view.selection, set(FOCUS[0].read(view))
    if selection.observable or not focus:
        return selection
    observables = current_workspace().browser.observables()
    intraday = [observable.name for observable in observables if not observable.clock.daily]
    return selection.but(observable=intraday) if focus.issubset(intraday) else selection


def is_focused(view: View) -> bool:
    return bool(given(view, *FOCUS, OPENED))


def focused_items(view: View, network: Network) -> pd.Index:
    """The items of the frames that a link pointed at, and those opened by a click."""
    items = network.items
    linked = pd.Series(bool(given(view, *FOCUS)), items.index)
    for param in FOCUS:
        names = items[param.name.removeprefix("focus_")]
        if wanted := param.read(view):
            linked &= names.isin([*wanted, ""])  # an item at frame level has no series
    return items.index[linked | items["name"].isin(OPENED.read(view))]


def pairs_in_view(view: View, network: Network) -> pd.DataFrame:
    return network.around(focused_items(view, network)) if is_focused(view) else network.pairs
