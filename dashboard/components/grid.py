"""Tables. Cells are drawn as text, or by a renderer in `assets/js/grid.js`, never as HTML."""

from typing import Any

import dash_ag_grid as dag

from engine.core.vocabulary import Kind
from engine.plots.theme import KIND_COLOURS, SEVERITY_LEVELS

Column = dict[str, Any]
BLOCK_ROWS = 100


def grid(
    columns: list[Column],
    rows: list[dict[str, Any]] | None = None,
    *,
    height: int | str = "100%",
    options: dict[str, Any] | None = None,
    **props: Any,
) -> dag.AgGrid:
    """A table of `rows`. With none, it asks the server for each block through `getRowsRequest`.

    A click or Enter on a row that has an `href` follows it.
    """
    settings = {
        "theme": {"function": "tapewatchTheme(themeQuartz)"},
        "suppressFieldDotNotation": True,
        "suppressMovableColumns": True,
        "enableCellTextSelection": True,
        "animateRows": False,
        "tooltipShowDelay": 400,
        "tooltipShowMode": "whenTruncated",
    }
    if rows is None:
        props["rowModelType"] = "infinite"
        # With more than one request at a time, Dash drops answers and rows stay blank.
        settings |= {"maxConcurrentDatasourceRequests": 1, "cacheBlockSize": BLOCK_ROWS}
    else:
        props["rowData"] = rows
    return dag.AgGrid(
        columnDefs=columns,
        dashGridOptions=settings | (options or {}),
        eventListeners={name: ["followRow(params)"] for name in ("cellClicked", "cellKeyDown")},
        rowClassRules={"leads-on": "params.data && params.data.href"},
        style={"height": height},
        **props,
    )


def text_column(field: str, title: str, **more: Any) -> Column:
    """A column of text. It shares the spare width with its like, unless it has a `width`."""
    size = {} if "width" in more else {"flex": 1, "minWidth": 90, "tooltipField": field}
    return {"field": field, "headerName": title, "cellDataType": False, **size, **more}


def number_column(field: str, title: str, **more: Any) -> Column:
    formatter = {"function": "formatNumber(params)"}
    defaults = {"width": 110, "type": "rightAligned", "valueFormatter": formatter}
    return text_column(field, title, **defaults | more)


def severity_column(field: str = "severity") -> Column:
    levels = [level._asdict() for level in SEVERITY_LEVELS]
    renderer = {"cellRenderer": "Severity", "cellRendererParams": {"levels": levels}}
    return text_column(field, "Severity", width=100, sortingOrder=["desc", "asc", None], **renderer)


def kind_column(field: str = "kind") -> Column:
    """A column of kinds, which also shows the row's `direction`."""
    kinds = {kind: {"words": kind.words, "colour": KIND_COLOURS[kind]} for kind in Kind}
    renderer = {"cellRenderer": "Kind", "cellRendererParams": {"kinds": kinds}}
    return text_column(field, "Kind", width=128, **renderer)


def button_column(field: str, title: str, renderer: str) -> Column:
    """A column of buttons. They answer through `cellRendererData`, and do not follow the row."""
    return text_column(field, title, width=88, cellRenderer=renderer, context={"ownClicks": True})
