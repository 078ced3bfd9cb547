"""A workspace's folder, from which each request takes its snapshot."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engine.settings import Settings
from engine.store.store import Store
from engine.workflows.site.memo import Memo
from engine.workflows.site.settings_file import SettingsFile, SettingsText
from engine.workflows.site.snapshot import Snapshot


@dataclass
class _Hold:
    """What one request has read so far. Many need only the settings, and never open the store."""

    settings: SettingsText | None = None
    snapshot: Snapshot | None = None

    def release(self) -> None:
        self.settings = self.snapshot = None


class Site:
    """What lasts between requests. Threads may share it, and it notices other processes' changes.

    Workflows that only read take a `Snapshot`. Those that run or configure take the site.
    """

    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().absolute()
        self.file = SettingsFile(self.root)
        self.fitting = threading.Lock()  # two clicks at once must not overtake each other
        self._memo = Memo()
        self._store: Store | None = None
        self._opening = threading.Lock()
        self._held: ContextVar[_Hold | None] = ContextVar("held", default=None)

    def store(self) -> Store:
        """The store that the settings name, for what no snapshot holds, such as accounts."""
        return self._store_of(self.settings())

    def settings(self) -> Settings:
        """The settings. Within `holding`, they are those of its snapshot."""
        return self._settings_text(self._hold()).settings

    def snapshot(self) -> Snapshot:
        """The workspace as it is now, for a workflow that may go on to change it."""
        self._hold().release()
        return self._snapshot_with(self.file.read())

    def for_reading(self) -> Snapshot:
        """A snapshot for a workflow that changes nothing. Within `holding`, they share one."""
        hold = self._hold()
        hold.snapshot = hold.snapshot or self._snapshot_with(self._settings_text(hold))
        return hold.snapshot

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Let this thread's readers share one snapshot, until the thread itself writes."""
        token = self._held.set(self._hold())  # a block within a block joins it
        try:
            yield
        finally:
            self._held.reset(token)

    def configure(self, changes: Mapping[str, Any]) -> None:
        self._hold().release()
        self.file.change(changes)

    def rewrite_settings(self, edit: Callable[[str], str]) -> None:
        self._hold().release()
        self.file.rewrite(edit)

    def close(self) -> None:
        with self._opening:
            if self._store:
                self._store.close()

    def _hold(self) -> _Hold:
        """The hold of the `holding` block, or outside one a new hold that nobody shares."""
        return self._held.get() or _Hold()

    def _settings_text(self, hold: _Hold) -> SettingsText:
        hold.settings = hold.settings or self.file.read()
        return hold.settings

    def _snapshot_with(self, read: SettingsText) -> Snapshot:
        store = self._store_of(read.settings)
        return Snapshot(self.root, read.text, read.settings, store, store.contents(), self._memo)

    def _store_of(self, settings: Settings) -> Store:
        with self._opening:
            if self._store is None or self._store.settings != settings.store:
                self._store = Store(self.root, settings.store)
            return self._store
