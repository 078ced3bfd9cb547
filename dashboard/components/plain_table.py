"""A few rows that need no sorting or paging."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from dash import html


def plain_table(
    titles: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    numbers: Collection[int] = (),
    current: int | None = None,
) -> html.Table:
    """A small HTML table.

    `numbers` are the columns to align on the right, and `current` a row to highlight.
    """

    def cells(kind: Any, row: Sequence[Any]) -> list[Any]:
        return [
            kind(cell, className="number" if i in numbers else "") for i, cell in enumerate(row)
        ]

    body = [
        html.Tr(cells(html.Td, row), className="current" if i == current else "")
        for i, row in enumerate(rows)
    ]
    head = html.Thead(html.Tr(cells(html.Th, titles)))
    return html.Table([head, html.Tbody(body)], className="plain-table")
