"""Results go to standard output; notes, progress and errors go to standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.core.errors import InputError
from engine.core.progress import Progress

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_ROWS_ON_SCREEN = 200
_SECONDS_BETWEEN_LINES = 5


def note(*sentences: object) -> None:
    for sentence in sentences:
        print(_printable(str(sentence)), file=sys.stderr, flush=True)


def fail(sentence: str, status: int) -> int:
    note(f"Error: {sentence}")
    return status


def show(table: pd.DataFrame | Iterable[pa.Table], output: Path | None) -> None:
    """Write a result to the file if there is one; else as a table, or in a pipe as CSV."""
    import pandas as pd

    from engine.core.output.export import csv_chunks, from_dataframe, save

    if isinstance(table, pd.DataFrame):
        table = [from_dataframe(table, iso_times=format_of(output) != "parquet")]
    if output:
        save(table, output)
        note(f"Wrote {output}.")
    elif sys.stdout.isatty():
        _print_table(table)
    else:
        sys.stdout.buffer.writelines(csv_chunks(table, for_spreadsheets=False))
        sys.stdout.buffer.flush()


def check_not_an_input(output: Path | None, paths: list[str]) -> None:
    if output and output.resolve() in (Path(path).resolve() for path in paths):
        raise InputError(f"{output} is being read, and would be overwritten. Write elsewhere.")


def format_of(output: Path | None) -> str:
    return output.suffix.lower().removeprefix(".") if output else "csv"


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. In a log, a line every few seconds."""
    if not sys.stderr.isatty():
        yield _occasional_lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        bar = display.add_task("Starting", total=None)
        yield lambda task, done, total: display.update(
            bar, description=task, completed=done, total=total or done + 1
        )


def _occasional_lines() -> Progress:
    from time import monotonic

    last = monotonic()

    def report(task: str, done: int, total: int | None) -> None:
        nonlocal last
        if monotonic() - last >= _SECONDS_BETWEEN_LINES or (done, total) == (0, None):
            last = monotonic()
            note(f"{task}: {done:,} of {total:,}" if total else f"{task}...")

    return report


def _print_table(tables: Iterable[pa.Table]) -> None:
    import pyarrow as pa
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows: list[dict[str, Any]] = []
    total = 0
    for table in tables:
        rows += table.slice(0, _ROWS_ON_SCREEN - len(rows)).to_pylist()
        total += len(table)
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for field in table.schema:
        is_number = pa.types.is_floating(field.type) or pa.types.is_integer(field.type)
        shown.add_column(Text(field.name), justify="right" if is_number else "left")
    for row in rows:
        shown.add_row(*(Text(_cell(value)) for value in row.values()))
    # A table squeezed into the window would cut numbers short, so long lines are left to wrap.
    Console(width=10_000).print(shown)
    if total > len(rows):
        note(f"The first {len(rows)} of {total:,} rows. Use -o FILE or a pipe for all of them.")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else _printable(str(value))


def _printable(text: str) -> str:
    """One line, with no control character that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)
