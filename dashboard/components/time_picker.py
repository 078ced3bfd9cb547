"""The filter bar's time range: two typed ends, or a span that ends at the newest data."""

from datetime import date, timedelta
from typing import Any

import dash_bootstrap_components as dbc
from dash import Output, html

from dashboard.address import Param, View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import field, icon, menu
from dashboard.context import current_workspace

FROM, TO = Param("from", ""), Param("to", "")
_SPANS = {
    "Last day": 1,
    "Last 7 days": 7,
    "Last 30 days": 30,
    "Last 90 days": 90,
    "Last year": 365,
}

callbacks = Callbacks()


def time_picker(view: View) -> html.Details:
    typed = [
        field(label, dbc.Input(debounce=True, placeholder=hint, **end.bind(view)))
        for label, end, hint in (("From", FROM, "the first row"), ("To", TO, "the last row"))
    ]
    hint = "Write 2017-07-20, 2017-07-20 14:30, or 14:30 for that time of every day."
    ends = html.Div([*typed, html.Small(hint, className="muted")], className="stack gap-2")
    content = html.Div([ends, html.Div(id="filter-spans")], className="time-menu")
    return menu([icon("calendar3"), html.Span("All time", id="filter-time")], content)


@callbacks.on(
    Output("filter-time", "children"),
    Output("filter-spans", "children"),
    address(FROM, TO, filters=False),
)
def describe_range(view: View) -> tuple[Any, list[html.Button]]:
    start, end = FROM.read(view), TO.read(view)
    spans = _spans()
    buttons = [
        html.Button(name, className="menu-item", **changes_address(**{"from": first, "to": None}))
        for name, first in spans.items()
    ]
    named = next((name for name, first in spans.items() if (first, "") == (start, end)), None)
    words = named or _in_words(start, end)
    return html.Span(words, className="is-set") if start or end else words, buttons


def _spans() -> dict[str, str]:
    """The first date of each span. They count back from the data, which may be years old."""
    observables = current_workspace().browser.observables()
    ends = [each.clock.text(each.last)[:10] for each in observables if each.last is not None]
    newest = date.fromisoformat(max(ends)) if ends else date.today()
    spans = {name: str(newest - timedelta(days - 1)) for name, days in _SPANS.items()}
    return spans | {"All time": ""}


def _in_words(start: str, end: str) -> str:
    start, end = (text.replace("T", " ")[:16] for text in (start, end))
    if start and end:
        return start if start == end else f"{start} – {end.removeprefix(start[:10] + ' ')}"
    return f"From {start}" if start else f"Until {end}"
