"""Commands that find and print anomalies."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from engine.cli.data import Paths
from engine.cli.options import (
    Output,
    ReadingFlags,
    Selecting,
    SelectingAnomalies,
    open_site,
    with_flag_groups,
)
from engine.cli.output import check_not_an_input, format_of, note, progress_bar, show
from engine.core.errors import InputError

if TYPE_CHECKING:
    from engine.core.selection import Selection
    from engine.workflows.site.site import Site


@with_flag_groups
def scan(
    paths: Paths, reading: ReadingFlags, selecting: SelectingAnomalies, output: Output = None
) -> None:
    """Detect in files, with no workspace, and print the anomaly table."""
    from engine.core.output.tables import for_export
    from engine.workflows.detection.scanning import read_loose, scan_loose

    selection = selecting.selection()
    check_not_an_input(output, paths)
    with progress_bar() as progress:
        loose = read_loose(paths, reading.options(), progress)
        note(*loose.notes)
        table, notes = scan_loose(loose, selection, progress)
    note(*notes)
    show([for_export(table, {loose.name: loose.clock}, format_of(output))], output)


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
    from engine.workflows.browsing.emptiness import why_empty
    from engine.workflows.detection.run import detect as run_detection

    site = open_site(ctx)
    selection = selecting.selection(**{"time_from": at, "time_to": at} if at else {})
    by_name = selection.observable or selection.frame or selection.series
    if by_name and site.series(selection).empty:
        raise InputError(why_empty(site, selection))
    with progress_bar() as progress:
        done = run_detection(site, selection, flush=flush, scheduler=scheduler, progress=progress)
    note(*done.notes, done)
    if log:
        from engine.workflows.exports.logs import write_logs

        write_logs(site, selection)
        note(f"The logs are in {site.root / site.settings.log_directory}.")
    if at or output:
        _show_anomalies(site, selection, "table", output)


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
    from engine.workflows.browsing.emptiness import why_empty

    site, selection = open_site(ctx), selecting.selection()
    _show_anomalies(site, selection, layout, output)
    if not site.query(selection).totals()[0]:
        note(why_empty(site, selection))


def _show_anomalies(site: "Site", selection: "Selection", layout: str, output: Path | None) -> None:
    from engine.workflows.exports.downloads import export_tables

    show(export_tables(site, selection, format_of(output), layout), output)
