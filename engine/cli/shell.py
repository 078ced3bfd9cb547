"""`tapewatch shell`: Python, with the names of the original manual's quick start bound."""

import code
import inspect
import sys
import tempfile
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from engine.cli.options import open_workspace
from engine.cli.output import note
from engine.core.errors import InputError, TapewatchError

if TYPE_CHECKING:
    from engine import Workspace
    from engine.core.results.runs import Update


def shell(ctx: typer.Context) -> None:
    """Python with Initializer, Detector and Analyzer bound to the workspace."""
    from engine import Selection, scan

    workspace, charts = open_workspace(ctx, live=True), _Charts()
    charts.collect_from(workspace.detector)
    charts.collect_from(workspace.analyzer)
    names = {
        "ws": workspace,
        "Initializer": workspace.initializer,
        "Initializer_perfcoldb": _TransactionsInitializer(workspace),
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


class _TransactionsInitializer:
    """The manual's `Initializer_perfcoldb`: it updates the observables of raw transactions."""

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace = workspace

    def update(self, flush: bool = False) -> "list[Update]":
        observables = self._workspace.settings.observables
        if not (names := [name for name, one in observables.items() if one.source.transactions]):
            raise InputError(
                "No observable is made from raw transactions. Add one with "
                "`--preset transactions`, or use Initializer.update()."
            )
        return self._workspace.initializer.update(names, flush)


class _Charts:
    """Opens the charts that results carry. Bound as `plt`, since the manual says `plt.show()`."""

    def __init__(self) -> None:
        self._unseen: list[Any] = []
        self._latest: list[Path] = []

    def collect_from(self, part: object) -> None:
        """Have a part's methods hand in their charts, however their results are used."""

        def collecting(method: Callable[..., Any]) -> Callable[..., Any]:
            @wraps(method)
            def call(*given: Any, **named: Any) -> Any:
                result = method(*given, **named)
                self._collect(result)
                return result

            return call

        for name, method in inspect.getmembers(part, inspect.ismethod):
            if not name.startswith("_"):
                setattr(part, name, collecting(method))

    def display(self, result: Any) -> None:
        """Print a result that was entered on its own line, and open its charts."""
        if not _is_figure(result):
            sys.__displayhook__(result)
        if figures := _figures_of(result):
            self._unseen = [one for one in self._unseen if not _is_among(one, figures)]
            self._open(figures)

    def show(self) -> None:
        """Open the charts that were made and not yet shown, or else the latest ones again."""
        figures, self._unseen = self._unseen, []
        self._open(figures)

    def _collect(self, result: Any) -> None:
        self._unseen += [one for one in _figures_of(result) if not _is_among(one, self._unseen)]

    def _open(self, figures: list[Any]) -> None:
        self._latest = list(map(_written, figures)) or self._latest
        if not self._latest:
            note("There is no chart yet. Call a method with plot=True, or enter a figure.")
        for page in self._latest:
            note(f"The chart is in {page}.")
            if sys.stdin.isatty():
                webbrowser.open(page.as_uri())


def _is_figure(thing: Any) -> bool:
    return hasattr(type(thing), "write_html")


def _figures_of(result: Any) -> list[Any]:
    """The figures that a result is or carries. A surface alone is in both of its fields."""
    carried = (getattr(result, name, None) for name in ("figure", "surface_figure"))
    distinct = {id(one): one for one in (result, *carried) if _is_figure(one)}
    return list(distinct.values())


def _is_among(figure: Any, figures: list[Any]) -> bool:
    return any(figure is other for other in figures)


def _written(figure: Any) -> Path:
    with tempfile.NamedTemporaryFile(prefix="tapewatch-", suffix=".html", delete=False) as file:
        page = Path(file.name)
    figure.write_html(page, config={"showSendToCloud": False})
    return page
