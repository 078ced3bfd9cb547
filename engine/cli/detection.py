"""Commands that find and print anomalies."""

from typing import Annotated

import typer
from typer import Option

from engine.cli.data import Paths
from engine.cli.options import (
    Output,
    ReadingFlags,
    Selecting,
    SelectingAnomalies,
    open_workspace,
    with_flag_groups,
)
from engine.cli.output import check_not_an_input, format_of, note, progress_bar, show
from engine.core.errors import InputError


@with_flag_groups
def scan(
    paths: Paths, reading: ReadingFlags, selecting: SelectingAnomalies, output: Output = None
) -> None:
    """Detect in files, with no workspace, and print the anomaly table."""
    from engine.scanning import scan_for_export

    selection = selecting.selection()
    check_not_an_input(output, paths)
    with progress_bar() as progress:
        tables, notes = scan_for_export(
            paths, reading.options(), selection, format_of(output), progress
        )
    note(*notes)
    show(tables, output)


@with_flag_groups
def detect(
    ctx: typer.Context,
    selecting: Selecting,
    at: Annotated[
        str | None, Option("--at", metavar="TIME", help="Also print the anomalies at this time.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    flush: Annotated[
        bool, Option("--flush", help="Compute everything anew, not only what has changed.")
    ] = False,
    log: Annotated[bool, Option("--log", help="Also write a CSV log for each frame.")] = False,
    output: Output = None,
) -> None:
    """Detect and store. Only series that have changed are computed again."""
    workspace = open_workspace(ctx)
    selection = selecting.selection(**{"time_from": at, "time_to": at} if at else {})
    by_name = selection.observable or selection.frame or selection.series or selection.scope
    if by_name and workspace.browser.series(selection).empty:
        raise InputError(workspace.browser.why_empty(selection))
    with progress_bar() as progress:
        done = workspace.detector.run(
            selection, flush=flush, scheduler=scheduler, progress=progress, output_log=log
        )
    note(*done.notes, done)
    if log:
        note(f"The logs are in {workspace.path / workspace.settings.log_directory}.")
    if at or output:
        show(workspace.browser.export(selection, format=format_of(output)).tables, output)


@with_flag_groups
def anomalies(
    ctx: typer.Context,
    selecting: SelectingAnomalies,
    layout: Annotated[
        str,
        Option(
            metavar="NAME", help="table; frames, with every value; or records, grouped by time."
        ),
    ] = "table",
    output: Output = None,
) -> None:
    """Print the stored anomalies."""
    browser, selection = open_workspace(ctx).browser, selecting.selection()
    show(browser.export(selection, format=format_of(output), layout=layout).tables, output)
    if not browser.count(selection):
        note(browser.why_empty(selection))
