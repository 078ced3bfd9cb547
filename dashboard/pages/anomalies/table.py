"""The filtered table, paged and sorted on the server."""

from itertools import compress
from typing import Any

from dash import Input, Output, html

from dashboard.address import WHOLE_ADDRESS, View, address, change_address, href
from dashboard.callbacks import Callbacks
from dashboard.components import grid as tables
from dashboard.components import labelling
from dashboard.components.cards import card
from dashboard.components.controls import segmented
from dashboard.components.formatting import change, counted, readable_time
from dashboard.components.links import key_of, point_href
from dashboard.components.messages import empty_state
from dashboard.components.paged_table import Block, PagedTable, Rows
from dashboard.context import current_user, current_workspace
from dashboard.pages.anomalies import export
from dashboard.pages.anomalies.params import GROUP, ORDER, SORT
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.time.clock import Clock
from engine.core.vocabulary import SeriesKey

_TABLE = PagedTable("anomalies")
_EXPECTED = "For a lasting change it is the level before, and for a limit the limit"

callbacks = Callbacks()


def layout(view: View) -> html.Section:
    grouping = segmented("Rows", {"none": "Each anomaly", "time": "By time"}, **GROUP.bind(view))
    return card(
        html.Div("Anomalies", id="anomalies-count", className="clip"),
        *_TABLE.layout(),
        tools=[labelling.undo_control(), grouping, export.layout()],
        flush=True,
        className="fill anomalies",
    )


@callbacks.on(
    Output("anomalies-count", "children"),
    *_TABLE.outputs,
    address(GROUP),
    WHOLE_ADDRESS,
    _TABLE.state,
)
def draw_table(view: View, whole: View, drawn: Any) -> tuple[Any, ...]:
    browser = current_workspace().browser
    total = browser.count(view.selection)
    if not total:
        why = empty_state("No anomalies", browser.why_empty(view.selection), symbol="search")
        return "Anomalies", *_TABLE.instead(why)
    return _title(view.selection, total), *_TABLE.show(_columns(whole), view, drawn)


def _title(selection: Selection, total: int) -> list[Any]:
    browser = current_workspace().browser
    facts = [counted(browser.count(selection.but(alerts_only=True)), "alert")]
    clocks = _clocks(selection)
    if zones := ", ".join(sorted({clock.description for clock in clocks if not clock.daily})):
        facts.append(f"intraday rows: {zones}" if any(clock.daily for clock in clocks) else zones)
    details = html.Span("".join(f" · {fact}" for fact in facts), className="muted")
    return [counted(total, "anomaly", "anomalies"), details]


def _clocks(selection: Selection) -> list[Clock]:
    observables = current_workspace().browser.observables()
    chosen = matches([each.name for each in observables], selection.observable)
    return [each.clock for each in compress(observables, chosen)]


def _columns(view: View) -> list[tables.Column]:
    widths = [104 if clock.daily else 164 + 9 * clock.digits for clock in _clocks(view.selection)]
    time = tables.text_column("time", "Time", width=max(widths))
    if GROUP.read(view) == "time":
        counts = [
            tables.number_column(name, name.capitalize(), sortable=False)
            for name in ("anomalies", "alerts", "frames")
        ]
        worst = tables.severity_column() | {"headerName": "Worst", "sortable": False}
        tally = tables.text_column(
            "tally", "One tick each, alerts in red", cellRenderer="Tally", sortable=False
        )
        columns = [time, worst, *counts, tally]
    else:
        columns = [
            time,
            tables.severity_column() | {"width": 88},
            tables.text_column("alert", "Alert", width=72, cellRenderer="Alert"),
            *(tables.text_column(name, name.capitalize()) for name in SeriesKey._fields),
            tables.kind_column(),
            tables.number_column("value", "Value", width=104),
            tables.number_column("expected", "Expected", width=104, headerTooltip=_EXPECTED),
            tables.text_column("change", "Change", width=80, type="rightAligned", sortable=False),
            tables.button_column("label", "Label", "Verdicts")
            if current_user().may("analyst")
            else tables.text_column("label", "Label", width=88),
        ]
    return [c | {"sort": ORDER.read(view)} if c["field"] == SORT.read(view) else c for c in columns]


def fetch_rows(view: View, block: Block) -> tuple[Rows, int]:
    browser, selection = current_workspace().browser, view.selection
    sort, order = block.sort or SORT.default, block.order or ORDER.default
    if (sort, order) != (SORT.read(view), ORDER.read(view)):
        change_address(sort=sort, order=order, replace=True)
    part: dict[str, Any] = {
        "descending": order == "desc",
        "offset": block.offset,
        "limit": block.limit,
    }
    if GROUP.read(view) == "time":
        page, shape = browser.times(selection, **part), _time_row
    else:
        page, shape = browser.anomalies(selection, sort=sort, **part), _anomaly_row
    return [shape(row, selection) for row in page.rows.to_dict("records")], page.total


_TABLE.serve(callbacks, fetch_rows)


@callbacks.on(Input(_TABLE.grid_id, "cellRendererData"), role="analyst", prevent_initial_call=True)
def label_row(pressed: dict[str, Any] | None) -> None:
    if pressed:
        verdict = pressed["value"]
        labelling.save_label(labelling.as_points([verdict["point"]]), verdict["label"])


def _anomaly_row(row: dict[Any, Any], selection: Selection) -> dict[str, Any]:
    return row | {
        "time": readable_time(row["time"]),
        "change": change(row["value"], row["expected"]),
        "point": (*key_of(row), row["time"]),
        "href": point_href(key_of(row), row["time"], selection),
    }


def _time_row(row: dict[Any, Any], selection: Selection) -> dict[str, Any]:
    then = selection.but(time_from=row["time"], time_to=row["time"])
    return row | {
        "time": readable_time(row["time"]),
        "href": href("/anomalies", then, sort="severity"),
    }
