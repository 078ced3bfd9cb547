"""Commands about incidents."""

from typing import Annotated

import typer
from typer import Option

from engine.cli.options import Output, SelectingAnomalies, open_site, with_flag_groups
from engine.cli.output import format_of, note, show


@with_flag_groups
def incidents(
    ctx: typer.Context,
    selecting: SelectingAnomalies,
    state: Annotated[
        str | None, Option("--state", metavar="STATE", help="open, acknowledged or resolved.")
    ] = None,
    output: Output = None,
) -> None:
    """Print the incidents that have a selected alert."""
    from engine.core.tables import for_export
    from engine.workflows.emptiness import why_empty
    from engine.workflows.incidents import incident_table

    site, selection = open_site(ctx), selecting.selection(alerts_only=True)
    table = incident_table(site, selection, state)
    show([for_export(table, site.clocks(), format_of(output))], output)
    if not len(table):
        has_alerts = site.query(selection).totals()[0]
        note(f"No incident is {state}." if has_alerts else why_empty(site, selection))
