"""The command that says where a move came from."""

from typing import Annotated

import typer
from typer import Argument

from engine.cli.options import Output, ReadingFlags, flag, open_workspace, with_flag_groups
from engine.cli.output import check_not_an_input, note, progress_bar, show
from engine.core.errors import InputError


@with_flag_groups
def why(
    ctx: typer.Context,
    *,
    paths: Annotated[
        list[str] | None,
        Argument(metavar="[PATH...]", help="Files, folders or globs; by default the workspace."),
    ] = None,
    series: Annotated[str, flag("NAME", "The series that moved.", "--series")],
    per: Annotated[str | None, flag("NAME", "A series to divide it by.", "--per")] = None,
    time_from: Annotated[str, flag("TIME", "The span's first date or time.", "--from")],
    time_to: Annotated[
        str | None, flag("TIME", "Its last one; by default the newest row.", "--to")
    ] = None,
    observable: Annotated[
        str | None, flag("NAME", "The observable, if several have the series.", "--observable")
    ] = None,
    reading: ReadingFlags,
    output: Output = None,
) -> None:
    """Print the scopes that best explain a span against the rows before it, best first."""
    if paths:
        from engine import scanning

        if observable:
            raise InputError("--observable chooses from a workspace. Drop it, or drop the paths.")
        check_not_an_input(output, paths)
        with progress_bar() as progress:
            answer = scanning.why(
                paths, series, time_from, time_to, per=per, progress=progress, **reading.options()
            )
    else:
        if reading != ReadingFlags():
            raise InputError("Flags such as --key are for reading files. Name some, or drop them.")
        analyzer = open_workspace(ctx).analyzer
        answer = analyzer.why(series, time_from, time_to, per=per, observable=observable)
    note(*answer.attrs["notes"])
    show(answer, output)
