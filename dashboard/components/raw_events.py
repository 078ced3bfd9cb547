"""The events behind a bucket, in a dialog. They are read from the source when it opens."""

import json
from typing import Any

from dash import Input, Output, dcc, html

from dashboard.callbacks import Callbacks
from dashboard.components import grid as tables
from dashboard.components.cards import card
from dashboard.components.controls import aria, button
from dashboard.components.formatting import counted, time_text
from dashboard.components.messages import empty_state, error_sentence
from dashboard.context import current_user, current_workspace
from engine.core.results.views import RawEvents
from engine.core.time.durations import in_words
from engine.core.vocabulary import SeriesKey

_TITLE = "Events"
_ROWS_IN_VIEW = 14

callbacks = Callbacks()


def opener(key: SeriesKey, time: str) -> html.Button | None:
    """None where there are no events. A source's rows may show more than a viewer should see."""
    observable = current_workspace().settings.observables.get(key.observable)
    source = observable.source if observable else None
    if not (source and source.transactions and source.can_be_read):
        return None
    point: dict[str, Any] = {"data-events": json.dumps([*key, time])}
    hidden = not current_user().may("analyst")
    why = "The source's own rows in this bucket"
    return button(_TITLE, symbol="list-ul", title=why, hidden=hidden, **point)


def layout() -> html.Dialog:
    """`assets/js/raw-events.js` opens it, and puts the point into its store."""
    close = button("Close", symbol="x-lg", look="icon", id="raw-events-close")
    parts = [html.Div(id="raw-events-rows"), dcc.Store(id="raw-events-point")]
    return html.Dialog(card(_TITLE, *parts, tools=close), id="raw-events", **aria(label=_TITLE))


@callbacks.on(
    Output("raw-events-rows", "children"),
    Input("raw-events-point", "data"),
    role="analyst",
    on_error=error_sentence,
    prevent_initial_call=True,
)
def draw(asked: dict[str, list[str]]) -> Any:
    *names, time = asked["point"]
    key = SeriesKey(*names)
    events = current_workspace().browser.events(key, time)
    bucket = (
        f"{in_words(events.width).removeprefix('1 ')} from {time_text(events.first, events.clock)}"
    )
    where = f"{key.observable} › {key.frame}, in the {bucket}"
    if not len(events.rows):
        why = "The search ran out of time" if events.is_partial else "The source has none now"
        return empty_state("No events", f"{why} for {where}.")
    amount = counted(len(events.rows), "event")
    told = f"{amount} of {where}." + (" There may be more." if events.is_partial else "")
    return [html.P(told, className="muted"), _table(events)]


def _table(events: RawEvents) -> Any:
    table = events.rows
    columns = [
        tables.number_column(str(place), name, width=170)
        if table[name].dtype.kind == "f"
        else tables.text_column(str(place), name, minWidth=_width(name, table[name]))
        for place, name in enumerate(table.columns)
    ]
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    rows = [{str(place): cell for place, cell in enumerate(row)} for row in cells]
    return tables.grid(columns, rows, height=52 + 32 * min(len(rows), _ROWS_IN_VIEW))


def _width(name: str, cells: Any) -> int:
    return 36 + 8 * min(max(len(name), int(cells.fillna("").str.len().max())), 40)
