"""The commands. Each imports the engine only when it runs, which keeps `--help` quick."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from engine.cli import analysis, causes, data, detection, feedback, incidents, shell, users
from engine.cli.output import fail
from engine.core.errors import InputError, TapewatchError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def choose_workspace(
    ctx: typer.Context,
    workspace: Annotated[
        Path | None,
        typer.Option(
            "--workspace",
            "-w",
            envvar="TAPEWATCH_WORKSPACE",
            metavar="DIR",
            help="The workspace's folder; by default the current one.",
        ),
    ] = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Finds anomalies in a trading system's time series, explains them, and learns from you."""
    ctx.obj = workspace
    if version:
        from importlib.metadata import distributions

        installed = (found.version for found in distributions(name="tapewatch"))
        typer.echo(f"tapewatch {next(installed, '(run from a checkout)')}")
        raise typer.Exit
    if ctx.invoked_subcommand is None:
        typer.echo(ctx.get_help())


for command in (
    data.read,
    detection.scan,
    data.add,
    data.update,
    data.rename,
    data.remove,
    detection.detect,
    detection.anomalies,
    incidents.incidents,
    incidents.report,
    causes.why,
    incidents.watch,
    analysis.associations,
    analysis.correlate,
    analysis.relate,
    data.backup,
    feedback.train,
    shell.shell,
):
    app.command()(command)
app.add_typer(feedback.labels, name="labels")
app.add_typer(users.app, name="users")


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 2 for the user's mistake, 1 for any other."""
    words = _workspace_first(list(sys.argv[1:] if arguments is None else arguments))
    try:
        return app(words, prog_name="tapewatch", standalone_mode=False) or 0
    except typer.TyperException as error:
        sentence = getattr(error, "format_message", error.__str__)()
        command = getattr(getattr(error, "ctx", None), "command_path", "tapewatch")
        sentence += "" if sentence.endswith((".", "?", "?)")) else "."
        return fail(f"{sentence} See `{command} --help`.", 2)
    except TapewatchError as error:
        return fail(str(error), 2 if isinstance(error, InputError) else 1)
    except (KeyboardInterrupt, typer.Abort):
        return fail("Stopped. Nothing was left half done.", 1)
    except MemoryError:
        return fail("Memory ran out. Select less data, or use a larger machine.", 1)
    except BrokenPipeError:  # as after `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _workspace_first(words: list[str]) -> list[str]:
    """The words with --workspace moved to the front, since people also type it last."""
    for at, word in enumerate(words):
        length = 2 if word in ("--workspace", "-w") else int(word.startswith("--workspace="))
        if length and at + length <= len(words):
            return words[at : at + length] + words[:at] + words[at + length :]
    return words
