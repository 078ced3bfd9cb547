"""A table whose rows stay on the server, and are fetched a block at a time as it scrolls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from dash import Input, Output, State, dcc, html, no_update

from dashboard.address import WHOLE_ADDRESS, View
from dashboard.callbacks import Callbacks
from dashboard.components.grid import BLOCK_ROWS, Column, grid
from dashboard.components.messages import toast

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Block:
    offset: int
    limit: int
    sort: str | None  # None until a header is clicked
    order: str | None


@dataclass(frozen=True)
class PagedTable:
    """A grid that fetches its rows block by block.

    A callback that has `outputs` and `state` answers with `show(...)` or `instead(...)`.
    """

    name: str

    @property
    def grid_id(self) -> str:
        return f"{self.name}-grid"

    @property
    def outputs(self) -> tuple[Output, Output]:
        return Output(f"{self.name}-table", "children"), Output(f"{self.name}-drawn", "data")

    @property
    def state(self) -> State:
        return State(f"{self.name}-drawn", "data")

    def layout(self) -> list[Any]:
        place = html.Div(id=f"{self.name}-table", className="h-100")
        return [place, dcc.Store(id=f"{self.name}-drawn")]

    def show(self, columns: list[Column], view: View, drawn: Any) -> tuple[Any, Any]:
        """The outputs that show the grid.

        A new view gets a new grid, which starts at the top. New results keep the place.
        """
        if drawn and drawn["query"] == view.query:
            return no_update, drawn | {"refresh": self.grid_id, "id": uuid4().hex}
        fresh = html.Div(grid(columns, id=self.grid_id), id=uuid4().hex, className="h-100")
        return fresh, {"query": view.query}

    def instead(self, content: Any) -> tuple[Any, None]:
        return content, None

    def serve(self, callbacks: Callbacks, fetch: Callable[[View, Block], tuple[Rows, int]]) -> None:
        """Answer the grid's requests.

        `fetch` returns a block's rows, and how many there are in all.
        """
        callbacks.in_browser("tables.refresh", Input(f"{self.name}-drawn", "data"))

        @callbacks.on(
            Output(self.grid_id, "getRowsResponse"),
            Input(self.grid_id, "getRowsRequest"),
            WHOLE_ADDRESS,
            on_error=_no_rows,
            prevent_initial_call=True,
        )
        def fetch_block(request: dict[str, Any] | None, view: View) -> Any:
            if not request:
                return no_update
            (sorting,) = request["sortModel"][:1] or [{}]
            offset = max(int(request["startRow"]), 0)
            block = Block(offset, BLOCK_ROWS, sorting.get("colId"), sorting.get("sort"))
            rows, total = fetch(view, block)
            return {"rowData": rows, "rowCount": total}


def _no_rows(sentence: str) -> dict[str, Any]:
    """An empty answer.

    The grid waits for an answer before it asks again, so even a failure must give one.
    """
    toast(sentence, tone="error")
    return {"rowData": [], "rowCount": 0}
