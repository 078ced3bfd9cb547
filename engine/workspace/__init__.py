"""The engine's public face."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from engine.settings import Settings
from engine.workflows.site.site import Site
from engine.workspace.accounts import Accounts
from engine.workspace.analyzer import Analyzer
from engine.workspace.browser import Browser
from engine.workspace.detector import Detector
from engine.workspace.feedback import Feedback
from engine.workspace.incidents import Incidents
from engine.workspace.initializer import Initializer


class Workspace:
    """A folder with `tapewatch.toml` and everything stored for it.

    Opening one touches nothing; `initializer.add` or `configure` creates the folder.
    """

    def __init__(self, path: str | PathLike[str] = ".") -> None:
        self._site = site = Site(Path(path))
        self.initializer = Initializer(site)
        self.detector = Detector(site)
        self.analyzer = Analyzer(site)
        self.incidents = Incidents(site)
        self.feedback = Feedback(site)
        self.browser = Browser(site)
        self.accounts = Accounts(site)

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    @property
    def path(self) -> Path:
        return self._site.root

    @property
    def exists(self) -> bool:
        return self._site.exists

    @property
    def settings(self) -> Settings:
        """As the file stands now, with presets applied and observables filled in."""
        return self._site.settings

    def configure(self, changes: Mapping[str, Any]) -> None:
        """Change `tapewatch.toml`, keeping its comments. Tables merge, and None removes a key."""
        self._site.configure(changes)
