"""Commands that list incidents, write a page on them, and send new ones."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from engine.cli.options import (
    Output,
    Selecting,
    SelectingAnomalies,
    flag,
    open_workspace,
    with_flag_groups,
)
from engine.cli.output import format_of, note, show
from engine.cli.watching import log_line, stopped_by_signals
from engine.core.errors import InputError


@with_flag_groups
def incidents(
    ctx: typer.Context,
    selecting: SelectingAnomalies,
    state: Annotated[
        str | None,
        Option(
            "--state", metavar="STATE", help="open, acknowledged, resolved, dismissed or minor."
        ),
    ] = None,
    minor: Annotated[
        bool, Option("--minor", help="Add the alerts that are in no incident.")
    ] = False,
    output: Output = None,
) -> None:
    """Print the incidents: where, since when, and how much they cost."""
    from engine.core.results.incidents import DISMISSED

    workspace, selection = open_workspace(ctx), selecting.selection(alerts_only=True)
    (table,) = workspace.incidents.export(
        selection, state=state, format=format_of(output), minor=minor
    ).tables
    show([table], output)
    if not len(table):
        if str(state).lower() == DISMISSED:
            note("No incident is dismissed.")
        elif not workspace.browser.count(selection):
            note(workspace.browser.why_empty(selection))
        else:
            note(
                f"No incident is {state}." if state else "There are only minor alerts. Add --minor."
            )


def report(
    ctx: typer.Context,
    output: Annotated[Path, flag("FILE", "The .html file to write.", "--output", "-o")],
    time_from: Annotated[
        str | None, flag("TIME", "From this date or time. By default, the newest day.", "--from")
    ] = None,
    time_to: Annotated[str | None, flag("TIME", "Up to and with this one.", "--to")] = None,
    observable: Annotated[
        list[str] | None, flag("REGEX", "Only these observables.", "--observable")
    ] = None,
) -> None:
    """Write one HTML page for a handover: what is ongoing, what happened, and the sources."""
    from engine.core.output.files import replace_file

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page. Name it {output.stem or 'handover'}.html.")
    selection = Selecting(observable, time_from=time_from, time_to=time_to).selection()
    page = open_workspace(ctx).report(selection)
    replace_file(output, [page.html.encode(errors="replace")])
    note(f"Wrote {output}. {page.headline}")


def watch(
    ctx: typer.Context,
    every: Annotated[
        float | None, Option(metavar="SECONDS", help="From the start of one round to the next.")
    ] = None,
    wait_for_late_rows: Annotated[
        float | None, Option(metavar="SECONDS", help="How long a new incident is held back.")
    ] = None,
    min_severity: Annotated[
        float | None, Option(metavar="N", help="The least severity that is sent.")
    ] = None,
    once: Annotated[bool, Option("--once", help="One round, as for cron.")] = False,
) -> None:
    """Update, detect and send new incidents, on a schedule."""
    watcher = open_workspace(ctx, live=True).watch(
        every=every,
        wait_for_late_rows=wait_for_late_rows,
        min_severity=min_severity,
        log=log_line,
    )
    with stopped_by_signals(watcher.stop):
        if not once:
            watcher.run()
        elif not watcher.run_once():
            raise typer.Exit(1)
