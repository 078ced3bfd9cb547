"""A workspace's folder, from which each request takes its snapshot."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from engine.settings import Settings
from engine.store.store import Store
from engine.workflows.site.memo import Memo
from engine.workflows.site.settings_file import SettingsFile
from engine.workflows.site.snapshot import Snapshot


class Site:
    """What lasts between requests. Threads may share it, and it notices other processes' changes.

    Workflows that only read take a `Snapshot`. Those that write take the site.
    """

    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().absolute()
        self.file = SettingsFile(self.root)
        self.fitting = threading.Lock()  # two clicks at once must not overtake each other
        self._memo = Memo()
        self._store: Store | None = None
        self._opening = threading.Lock()
        self._held: ContextVar[list[Snapshot] | None] = ContextVar("held", default=None)

    def store(self, settings: Settings | None = None) -> Store:
        """The store that these settings name, or else those of the file."""
        wanted = (settings or self.file.read().settings).store
        with self._opening:
            if self._store is None or self._store.settings != wanted:
                self._store = Store(self.root, wanted)
            return self._store

    def snapshot(self) -> Snapshot:
        """The workspace as it is now, for a workflow that may go on to change it."""
        self._let_go()
        text, settings = self.file.read()
        store = self.store(settings)
        return Snapshot(self.root, text, settings, store, store.contents(), self._memo)

    def for_reading(self) -> Snapshot:
        """A snapshot for a workflow that changes nothing. Within `holding`, they share one."""
        if (held := self._held.get()) is None:
            return self.snapshot()
        if not held:
            held.append(self.snapshot())
        return held[0]

    def settings(self) -> Settings:
        """The settings of the snapshot that is held, or else of the file."""
        held = self._held.get()
        return (held[0] if held else self.file.read()).settings

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Let this thread's readers share one snapshot, until the thread itself writes."""
        token = self._held.set([])
        try:
            yield
        finally:
            self._held.reset(token)

    def configure(self, changes: Mapping[str, Any]) -> None:
        self._let_go()
        self.file.change(changes)

    def _let_go(self) -> None:
        if held := self._held.get():
            held.clear()
