"""`tapewatch shell`: Python, with the names of the original manual's quick start bound."""

import code
import sys
import tempfile
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer

from engine.cli.options import open_workspace
from engine.cli.output import note
from engine.core.errors import InputError, TapewatchError


def shell(ctx: typer.Context) -> None:
    """Python with Initializer, Detector and Analyzer bound to the workspace."""
    from engine import Selection, scan

    workspace, charts = open_workspace(ctx), _Charts()
    names = {
        "ws": workspace,
        "Initializer": workspace.initializer,
        "Detector": workspace.detector,
        "Analyzer": workspace.analyzer,
        "Selection": Selection,
        "scan": scan,
        "plt": charts,
    }
    console = _Console(names)
    sys.displayhook = charts.display
    if sys.stdin.isatty():
        with suppress(ImportError):
            import readline
            from rlcompleter import Completer

            readline.set_completer(Completer(names).complete)
            readline.parse_and_bind("tab: complete")
    else:
        sys.ps1 = sys.ps2 = ""
    console.interact(f"Tapewatch on {workspace.path}. Bound: {', '.join(names)}.", exitmsg="")
    console.push("")  # a piped script may end inside a block
    if console.status and not sys.stdin.isatty():
        raise typer.Exit(console.status)


class _Console(code.InteractiveConsole):
    status = 0

    def showtraceback(self) -> None:
        error = sys.exception()
        self.status = 2 if isinstance(error, InputError) else 1
        if isinstance(error, TapewatchError):
            note(f"Error: {error}")
        else:
            super().showtraceback()


class _Charts:
    """Opens the charts that results carry. Bound as `plt`, since the manual says `plt.show()`."""

    def __init__(self) -> None:
        self._latest: Path | None = None

    def display(self, result: Any) -> None:
        is_figure = hasattr(type(result), "write_html")
        figure: Any = result if is_figure else getattr(result, "figure", None)
        if not is_figure:
            sys.__displayhook__(result)
        if hasattr(figure, "write_html"):
            with tempfile.NamedTemporaryFile(
                prefix="tapewatch-", suffix=".html", delete=False
            ) as file:
                self._latest = Path(file.name)
            figure.write_html(self._latest, config={"showSendToCloud": False})
            self.show()

    def show(self) -> None:
        if self._latest is None:
            note(
                "There is no chart yet. Enter a figure, or a result of plot=True, on its own line."
            )
            return
        note(f"The chart is in {self._latest}.")
        if sys.stdin.isatty():
            webbrowser.open(self._latest.as_uri())
