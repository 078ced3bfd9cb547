"""The filter bar's time range: two typed ends, or a span that ends at the selected newest row."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Output, html

from dashboard.address import Param, View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import field, icon, menu

FROM, TO, LAST = Param("from", ""), Param("to", ""), Param("last", "")
_SPANS = {
    "1h": "Last hour",
    "1d": "Last day",
    "7d": "Last 7 days",
    "30d": "Last 30 days",
    "90d": "Last 90 days",
    "365d": "Last year",
    "": "All time",
}

callbacks = Callbacks()


def time_picker(view: View) -> html.Details:
    typed = [
        field(label, dbc.Input(debounce=True, placeholder=hint, **end.bind(view)))
        for label, end, hint in (("From", FROM, "the first row"), ("To", TO, "the last row"))
    ]
    hint = "Write 2017-07-20, 2017-07-20 14:30, or 14:30 for that time of every day."
    ends = html.Div([*typed, html.Small(hint, className="muted")], className="stack gap-2")
    open_ended = {"from": None, "to": None}
    spans = [
        html.Button(name, className="menu-item", **changes_address(**open_ended, last=span))
        for span, name in _SPANS.items()
    ]
    content = html.Div([ends, html.Div(spans, id="filter-spans")], className="time-menu")
    return menu([icon("calendar3"), html.Span(_SPANS[""], id="filter-time")], content)


@callbacks.on(Output("filter-time", "children"), address(FROM, TO, LAST, filters=False, live=False))
def describe_range(view: View) -> Any:
    start, end, last = FROM.read(view), TO.read(view), LAST.read(view)
    if not (start or end or last):
        return _SPANS[""]
    words = _in_words(start, end) if start or end else _SPANS.get(last, f"Last {last}")
    return html.Span(words, className="is-set")


def _in_words(start: str, end: str) -> str:
    start, end = (text.replace("T", " ")[:16] for text in (start, end))
    if start and end:
        return start if start == end else f"{start} – {end.removeprefix(start[:10] + ' ')}"
    return f"From {start}" if start else f"Until {end}"
