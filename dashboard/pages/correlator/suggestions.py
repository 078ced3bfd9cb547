"""What to compare next: the series most like x, and pairs that the data itself suggests."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from dash import Output, html

from dashboard.address import View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card
from dashboard.components.controls import aria
from dashboard.components.formatting import counted, number
from dashboard.context import current_workspace
from dashboard.pages.correlator.params import CHANGES, METRIC, X, Y
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

_MOST_SEARCHED = 2_000  # series; among more, only those of x's name in its observable are searched
_NEAR_LAGS = 2

callbacks = Callbacks()


class Lead(NamedTuple):
    x: SeriesKey
    y: SeriesKey
    title: str
    detail: str
    lag: int = 0
    metric: str | None = None

    @property
    def changes(self) -> dict[str, Any]:
        timing = {"lag": self.lag or None, "metric": self.metric, "cell": None}
        return {**X.of(self.x), **Y.of(self.y), **timing}


def layout() -> html.Div:
    look: dict[str, Any] = {"flush": True, "className": "scrolls"}
    return html.Div(
        [
            card("Most like x", html.Div(id="correlator-similar"), **look),
            card("Worth a look", html.Div(id="correlator-leads"), **look),
        ],
        className="correlator-lists",
    )


def _none(sentence: str) -> html.P:
    return html.P(sentence, className="muted p-3 m-0")


@callbacks.on(
    Output("correlator-similar", "children"),
    address(*X.params, *Y.params, METRIC, CHANGES),
    on_error=_none,
)
def list_similar(view: View) -> Any:
    if not (x := X.first(view)):
        return _none("Choose a first series.")
    workspace, selection = current_workspace(), view.selection
    if len(workspace.browser.series(selection)) > _MOST_SEARCHED:
        selection = selection.but(observable=[x.observable], series=[x.series])
    options: dict[str, Any] = {
        "correlation_metric": METRIC.read(view),
        "changes": CHANGES.read(view),
    }
    found = workspace.analyzer.get_similar(
        *x, limit=15, selection=selection, max_lag=_NEAR_LAGS, **options
    )
    entries = []
    for row in found.itertuples():
        key = SeriesKey(row.observable, row.frame, row.series)
        way = "later" if row.lag > 0 else "earlier"
        timing = f", {counted(abs(row.lag), 'step')} {way}" if row.lag else ""
        changes = {**Y.of(key), "lag": row.lag or None, "cell": None}
        detail, figure = (
            f"{key.series}{timing} · {key.observable}",
            f"{row.r:z.2f}".replace("-", "−"),
        )
        entries.append(_entry(key.frame, detail, changes, key == Y.first(view), figure))
    return entries or _none("No other selected series shares its times.")


@callbacks.on(Output("correlator-leads", "children"), address(*X.params, *Y.params), on_error=_none)
def list_leads(view: View) -> Any:
    leads, shown = list(_leads(view.selection)), (X.first(view), Y.first(view))
    if not any(shown):
        _open_on_something(view.selection, leads)
    entries = [_entry(lead.title, lead.detail, lead.changes, lead[:2] == shown) for lead in leads]
    return entries or _none("No threshold or association stands out.")


def _open_on_something(selection: Selection, leads: list[Lead]) -> None:
    if leads:
        change_address(replace=True, **leads[0].changes)
    elif len(series := current_workspace().browser.series(selection)):
        change_address(replace=True, **X.of(series.iloc[0, :3].tolist()))


def _leads(selection: Selection) -> Iterator[Lead]:
    analyzer = current_workspace().analyzer
    for row in analyzer.get_thresholds(selection=selection).head(2).itertuples():
        x, y = (SeriesKey(row.observable, row.frame, name) for name in (row.x, row.y))
        yield Lead(
            x,
            y,
            f"{row.frame}: {row.y} and {row.x}",
            f"Linked above {number(row.threshold)} {row.x}",
        )
    apart: dict[str, Any] = {
        "hide_same_frame": True,
        "hide_own_total": True,
        "level": "series",
        "max_length": 2,
    }
    for lag in (_NEAR_LAGS, 0):
        network = analyzer.get_network(selection=selection, lag=lag, tolerance=0, **apart)
        pairs = network.pairs
        distinct = pairs[~pairs["first"].map(network.items["cluster"]).duplicated()]
        for pair in distinct.head(2).itertuples():
            x, y = (
                SeriesKey(*network.items.loc[item].iloc[:3]) for item in (pair.first, pair.second)
            )
            delay = network.delay(pair.first, pair.second)
            title = f"{x.frame}{', then' if delay else ' and'} {y.frame}"
            how = f"{counted(delay, 'step')} apart" if delay else "together"
            yield Lead(
                x, y, title, f"Fired {how} {counted(pair.support, 'time')}", delay, "pearson"
            )


def _entry(
    title: str, detail: str, changes: dict[str, Any], current: bool, figure: str = ""
) -> Any:
    lines = [html.Span(title, className="text-break"), html.Small(detail, className="clip")]
    return html.Button(
        [html.Span(lines), figure],
        className="entry",
        title=f"{title}: {detail}",
        **aria(current=str(current).lower()),
        **changes_address(**changes),
    )
