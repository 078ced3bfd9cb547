"""Commands that take labels in, give them out, and learn from them."""

import getpass
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from engine.cli.options import Output, Selecting, open_workspace, with_flag_groups
from engine.cli.output import note, progress_bar, show
from engine.core.errors import InputError

labels = typer.Typer(help="Import and export labels.", rich_markup_mode=None)

Author = Annotated[
    str | None, Option(metavar="NAME", help="Whose work this is; by default your login name.")
]


def _author(given: str | None) -> str:
    try:
        return given or getpass.getuser()
    except (KeyError, OSError):  # as in a container whose user has no name
        return ""


@dataclass(frozen=True)
class _FileFlags:
    delimiter: Annotated[str | None, Option(metavar="CHAR", help="What separates cells.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text encoding.")] = None
    date_order: Annotated[str | None, Option(metavar="ORDER", help="dmy or mdy.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet.")] = None
    header_line: Annotated[int | None, Option(metavar="N", help="The line of the names.")] = None


@labels.command("import")
@with_flag_groups
def import_labels(
    ctx: typer.Context,
    file: Annotated[
        Path, Argument(help="With the columns observable, frame, series, time, label and note.")
    ],
    flags: _FileFlags,
    observable: Annotated[
        str | None, Option(metavar="NAME", help="The observable of rows that name none.")
    ] = None,
    author: Author = None,
) -> None:
    """Save a file's labels. Rows that match no point are listed by line."""
    feedback = open_workspace(ctx).feedback
    reading = {key: value for key, value in asdict(flags).items() if value is not None}
    done = feedback.import_labels(file, observable=observable, author=_author(author), **reading)
    note(*done.notes, *done.unmatched)
    if done.unmatched and not done.observables:
        raise InputError(f"No row of {file} matches a point. Mend the lines above.")
    note(done)
    if done.saved:
        note("They hold at their own points now. `tapewatch train OBSERVABLE` learns from them.")


@labels.command("export")
@with_flag_groups
def export_labels(ctx: typer.Context, selecting: Selecting, output: Output = None) -> None:
    """Print the labels that stand, as a file that `labels import` reads."""
    show(open_workspace(ctx).feedback.labels(selecting.selection()), output)


def train(
    ctx: typer.Context,
    observable: Annotated[str, Argument(help="The observable's name.")],
    author: Author = None,
) -> None:
    """Fit the SVM to the labels, make it the assembler, and detect with it."""
    feedback = open_workspace(ctx).feedback
    with progress_bar() as progress:
        done = feedback.apply(observable, author=_author(author), progress=progress)
    note(done)
