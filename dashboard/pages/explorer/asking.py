"""Asks why without a mouse: of the chosen point's episode, or else of the span in view."""

from dash import Input, html

from dashboard.address import WHOLE_ADDRESS, View, change_address
from dashboard.callbacks import Callbacks
from dashboard.components import why
from dashboard.components.controls import button
from dashboard.context import current_workspace
from dashboard.pages.explorer.params import DRAG, ZOOM, chosen_point, shown_series

callbacks = Callbacks()


def layout() -> html.Button:
    words = "Ask why of the point, or of the span in view"
    return button(words, symbol="question-circle", look="icon", key="w", id="explorer-why")


@callbacks.on(Input("explorer-why", "n_clicks"), WHOLE_ADDRESS, prevent_initial_call=True)
def ask(clicks: int | None, view: View) -> None:
    if not clicks or not (keys := shown_series(view).keys):
        return
    browser, key, zoom = current_workspace().browser, keys[0], ZOOM.read(view)
    if chosen := chosen_point(view):
        point = browser.explain(*chosen)
        times = [point.time, *point.anomalies["since"], *point.anomalies["until"]]
        key, span = point.key, [point.clock.readable(end(times)) for end in (min, max)]
    elif len(zoom) == 2:
        span = [end[:19] for end in zoom]
    else:
        selection = view.selection
        if not selection.time_from:
            selection = browser.latest("1d", selection.but(observable=[key.observable]))
        span = [str(end or "") for end in (selection.time_from, selection.time_to)]
    # The answer takes the place in which a box's points would be listed.
    drag = None if DRAG.read(view) == "zoom" else "why"
    change_address(drag=drag, replace=False, **why.question(key.observable, key.series, *span))
