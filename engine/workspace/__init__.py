"""The engine's public face: `Workspace`, and a module for each of its parts."""

import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Any

from engine.core.progress import Progress, silent
from engine.core.results.report import Report
from engine.core.selection import Selection
from engine.settings import Settings
from engine.workflows.admin.backup import back_up
from engine.workflows.handover.report import make_report
from engine.workflows.live.watch import Watch
from engine.workflows.site.site import Site
from engine.workspace.accounts import Accounts
from engine.workspace.analyzer import Analyzer
from engine.workspace.browser import Browser
from engine.workspace.detector import Detector
from engine.workspace.feedback import Feedback
from engine.workspace.incidents import Incidents
from engine.workspace.initializer import Initializer
from engine.workspace.remedies import Remedies
from engine.workspace.setup import Setup
from engine.workspace.views import Views


class Workspace:
    """A folder with `tapewatch.toml` and everything stored for it.

    Opening one touches nothing; `initializer.add` or `configure` creates the folder.

    Args:
        path: the folder.
    """

    def __init__(self, path: str | PathLike[str] = ".") -> None:
        self._site = site = Site(Path(path))
        self.initializer = Initializer(site)
        self.detector = Detector(site)
        self.analyzer = Analyzer(site)
        self.incidents = Incidents(site)
        self.feedback = Feedback(site)
        self.remedies = Remedies(site)
        self.setup = Setup(site)
        self.browser = Browser(site)
        self.accounts = Accounts(site)
        self.views = Views(site)

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    @property
    def path(self) -> Path:
        """The folder, as an absolute path."""
        return self._site.root

    @property
    def exists(self) -> bool:
        """Whether the folder has a `tapewatch.toml`."""
        return self._site.file.exists

    @property
    def settings(self) -> Settings:
        """The settings as the file stands now, with presets applied and observables filled in."""
        return self._site.settings()

    def configure(self, changes: Mapping[str, Any]) -> None:
        """Change `tapewatch.toml`, keeping its comments.

        Args:
            changes: keys and tables as in the file. Tables merge, and None removes a key.
        """
        self._site.configure(changes)

    def snapshot(self) -> AbstractContextManager[None]:
        """A `with` block in which all answers come from one state of the settings and the store.

        What other threads and processes change shows after it; the block's own changes, at once.
        """
        return self._site.holding()

    def watch(
        self,
        *,
        every: float | None = None,
        wait_for_late_rows: float | None = None,
        min_severity: float | None = None,
        log: Callable[[str], None] = print,
    ) -> Watch:
        """A watch that updates, detects and sends incidents, once `run` or `run_once` starts it.

        Options that are None are taken from the `[watch]` settings.

        Args:
            every: seconds from the start of one round to the next.
            wait_for_late_rows: seconds for which a new incident is held back.
            min_severity: the least severity that is sent.
            log: gets a line for each update, new incident and trouble.
        """
        options = {
            "every": every,
            "wait_for_late_rows": wait_for_late_rows,
            "min_severity": min_severity,
        }
        return Watch(self._site, {k: v for k, v in options.items() if v is not None}, log)

    def report(self, selection: Selection = Selection(), *, link: str = "") -> Report:
        """A page for whoever takes over the desk: what is ongoing, what happened, and the sources.

        Args:
            selection: the filters. With no times it covers the newest day.
            link: the dashboard's address, to link the incidents to. `watch.link` outranks it.
        """
        return make_report(self._site.for_reading(), selection, link, time.time())

    def backup(self, folder: str | PathLike[str], *, progress: Progress = silent) -> None:
        """Copy the workspace, also while it is in use. The copy opens as a workspace.

        Args:
            folder: a new or empty one.
            progress: called with the task, the steps done and the steps in all.
        """
        back_up(self._site, Path(folder), progress)

    def close(self) -> None:
        """Let go of its files, so that Windows can move or delete the folder. Use reopens them."""
        self._site.close()
