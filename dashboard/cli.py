"""The console entry: the engine's commands, and `serve`. Dash is imported only to serve."""

import gc
import os
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

import typer

from engine.cli import app, run
from engine.cli.output import note, progress_bar
from engine.cli.watching import log_line, stopped_by_signals
from engine.core.errors import Busy, InputError, TapewatchError

if TYPE_CHECKING:
    from engine import Workspace

_THREADS = 8


@app.command()
def serve(
    ctx: typer.Context,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8050,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but this machine's own needs sign-in.")
    ] = "127.0.0.1",
    watch: Annotated[
        bool, typer.Option("--watch", help="Also run the watch, as `tapewatch watch` does.")
    ] = False,
) -> None:
    """Serve the dashboard; with no workspace, on a simulated demo."""
    import logging

    from waitress import create_server

    from dashboard.access.guard import has_sign_in, is_loopback
    from dashboard.factory import create_app

    workspace = served_workspace(ctx.obj, or_demo=not watch)
    watcher = workspace.watch(log=log_line) if watch else None
    if not (is_loopback(host) or has_sign_in(workspace)):
        raise InputError(
            f"Serving on {host} needs sign-in. Add an account with `tapewatch users add NAME`."
        )
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is normal
    application = create_app(workspace).server
    try:
        # The guard decides whose X-Forwarded-For to believe, so waitress must not drop it.
        server = create_server(
            application, host=host, port=port, threads=_THREADS, clear_untrusted_proxy_headers=False
        )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "there is no such address")
        raise InputError(
            f"Port {port} of {host} cannot be used ({reason}). Change --port or --host."
        ) from None
    name, port = f"[{host}]" if ":" in host else host, getattr(server, "effective_port", port)

    def run_server() -> None:
        note(f"Serving {workspace.path} at http://{name}:{port}/ (Ctrl+C stops it)")
        Thread(target=_warm_up, args=[workspace], daemon=True).start()
        server.run()

    if watcher is None:
        run_server()
        return
    # Signals reach only the main thread, and it is the watch that must end in good order.
    try:
        with stopped_by_signals(watcher.stop):
            watcher.run(on_start=Thread(target=run_server, daemon=True).start)
    except Busy:
        server.close()
        raise Busy(
            "Another watch runs on this workspace. Stop that one, or serve without --watch."
        ) from None
    server.task_dispatcher.shutdown()  # lets the requests under way finish


def _warm_up(workspace: "Workspace") -> None:
    """Load the kernels and group the incidents while the first visitor's browser starts."""
    from engine.core.vocabulary import SeriesKey

    with suppress(TapewatchError):  # the page that needs them will say what is wrong
        workspace.incidents.page(limit=1)
        workspace.browser.silent_frames()
        for key in workspace.browser.series()[list(SeriesKey._fields)].head(1).to_numpy():
            workspace.browser.view(SeriesKey(*key))


def served_workspace(folder: Path | str | None = None, or_demo: bool = True) -> "Workspace":
    """The workspace that is named, or else the one in the current folder, or else the demo."""
    from dashboard.demo.build import demo_folder, open_demo
    from engine import Workspace

    folder = folder or os.environ.get("TAPEWATCH_WORKSPACE")
    workspace = Workspace(folder or ".")
    if folder and not workspace.exists:
        workspace.configure({})
        note(f"Started an empty workspace in {workspace.path}. Add files on the Data page.")
    if workspace.exists:
        workspace.browser.version()  # a broken workspace is reported now, in one line
        return workspace
    if not or_demo:
        raise InputError(
            "There is no workspace here to watch. Name one with --workspace, "
            "or start one with `tapewatch add`."
        )
    note("There is no workspace here, so this is the demo: a simulated exchange.")
    with progress_bar() as progress:
        return open_demo(demo_folder(), progress)


def main() -> None:
    gc.set_threshold(100_000)  # the default has Python sweep again and again while it imports
    sys.exit(run())
