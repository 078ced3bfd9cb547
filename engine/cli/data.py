"""Commands that bring data in."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from engine.cli.options import (
    Output,
    ReadingFlags,
    Repeatable,
    Selecting,
    any_of,
    open_workspace,
    with_flag_groups,
)
from engine.cli.output import check_not_an_input, format_of, note, progress_bar, show

Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders or globs.")]


@with_flag_groups
def read(paths: Paths, reading: ReadingFlags, selecting: Selecting, output: Output = None) -> None:
    """Print files as they were understood: time, frame, series, value."""
    from engine.scanning import read_for_export

    selection = selecting.selection()
    check_not_an_input(output, paths)
    with progress_bar() as progress:
        tables, notes = read_for_export(
            paths, reading.options(), selection, format_of(output), progress
        )
    note(*notes)
    show(tables, output)


@with_flag_groups
def add(
    ctx: typer.Context,
    name: Annotated[str, Argument(metavar="NAME", help="What to call the observable.")],
    reading: ReadingFlags,
    paths: Annotated[
        list[str] | None, Argument(metavar="[PATH...]", help="Files, folders or globs.")
    ] = None,
    url: Annotated[
        str | None, Option("--url", metavar="URL", help="A database: mysql://user@host/name.")
    ] = None,
    table: Annotated[str | None, Option("--table", metavar="NAME", help="Its table.")] = None,
    password_env: Annotated[
        str | None, Option(metavar="NAME", help="The environment variable with the password.")
    ] = None,
    row_id: Annotated[
        str | None, Option("--id", metavar="ID", help="This observable's ID in a shared table.")
    ] = None,
    id_column: Annotated[str | None, Option(metavar="COL", help="The column of IDs.")] = None,
    prometheus: Annotated[
        str | None, Option("--prometheus", metavar="URL", help="A server: http://host:9090.")
    ] = None,
    query: Annotated[str | None, Option(metavar="PROMQL", help="What to ask Prometheus.")] = None,
    step: Annotated[
        str | None, Option(metavar="LENGTH", help="The time between its rows; 1min if unset.")
    ] = None,
    token_env: Annotated[
        str | None, Option(metavar="NAME", help="The environment variable with its bearer token.")
    ] = None,
    start: Annotated[str | None, Option(metavar="TIME", help="The first time to read.")] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="The last time to read.")] = None,
) -> None:
    """Add an observable and load its rows. Creates the workspace if need be."""
    source = {"url": url, "table": table, "password_env": password_env, "id": row_id}
    source |= {"id_column": id_column, "start": start, "end": end}
    source |= {"prometheus": prometheus, "query": query, "step": step, "token_env": token_env}
    with progress_bar() as progress:
        added = open_workspace(ctx).initializer.add(
            name, paths or None, progress=progress, **source | reading.options()
        )
    note(*added.notes, f"{added} Next: `tapewatch detect`.")


def update(
    ctx: typer.Context,
    observable: Annotated[
        Repeatable, Option("--observable", metavar="REGEX", help="Only these observables.")
    ] = None,
    flush: Annotated[
        bool, Option("--flush", help="Replace the stored rows; labels are kept.")
    ] = False,
) -> None:
    """Fetch new and corrected rows."""
    from engine.core.output.words import stranded_note
    from engine.core.results.runs import combined_error

    initializer = open_workspace(ctx).initializer
    note(*map(stranded_note, initializer.stranded()))
    with progress_bar() as progress:
        updates = initializer.update(
            any_of(observable), flush, progress=progress, raise_errors=False
        )
    for one in updates:
        if not one.error:
            note(*(f"{one.observable}: {sentence}" for sentence in one.notes), one)
    if failed := [one for one in updates if one.error]:
        raise combined_error(failed)


def rename(
    ctx: typer.Context,
    old: Annotated[str, Argument(metavar="OLD", help="The observable.")],
    new: Annotated[str, Argument(metavar="NEW", help="Its new name.")],
) -> None:
    """Rename an observable, with its rows, labels, models and notes. Links keep working."""
    note(*open_workspace(ctx).initializer.rename(old, new), f"{old} is now called {new}.")


def remove(
    ctx: typer.Context, name: Annotated[str, Argument(metavar="NAME", help="The observable.")]
) -> None:
    """Drop an observable with its values and anomalies. Its labels are kept."""
    open_workspace(ctx).initializer.remove(name)
    note(f"{name} was removed.")


def backup(
    ctx: typer.Context,
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy the workspace, also while it is in use. The copy opens as a workspace."""
    with progress_bar() as progress:
        open_workspace(ctx).backup(folder, progress=progress)
    note(f"The backup is in {folder}. To restore it, use it as the workspace.")
