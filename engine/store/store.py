"""The store's front door."""

from functools import cached_property
from pathlib import Path
from typing import Any

from engine.core.output.files import explaining_write_errors
from engine.store.catalog.accounts import AccountTable
from engine.store.catalog.connection import Catalog, version_of
from engine.store.catalog.incident_notes import IncidentNotes
from engine.store.catalog.labels import Labels
from engine.store.catalog.models import Models
from engine.store.catalog.notices import Notices
from engine.store.runs import Runs
from engine.store.settings import StoreSettings
from engine.store.snapshot import StoredData


class Store:
    def __init__(self, workspace: Path, settings: StoreSettings) -> None:
        self.settings = settings
        self.root = workspace / settings.directory
        with explaining_write_errors(self.root):
            self.root.mkdir(parents=True, exist_ok=True)
        self.catalog = Catalog.open(self.root, settings)
        self.runs = Runs(self.root, self.catalog)
        self.labels = Labels(self.catalog)
        self.incident_notes = IncidentNotes(self.catalog)
        self.notices = Notices(self.catalog)
        self.models = Models(self.catalog)
        self.accounts = AccountTable(self.catalog)
        self._snapshot = StoredData(0, {})

    @cached_property
    def cache(self) -> Any:
        """A diskcache for what may be lost, shared by this machine's processes."""
        import diskcache

        folder = self.root / "cache"
        with explaining_write_errors(folder):
            folder.mkdir(mode=0o700, exist_ok=True)
            folder.chmod(0o700)  # diskcache would unpickle what someone else put there
        return diskcache.Cache(folder, disk=diskcache.JSONDisk)

    def snapshot(self) -> StoredData:
        with self.catalog.reading() as connection:
            snapshot = self._snapshot
            if version_of(connection, "data") != snapshot.version:
                snapshot = self._snapshot = StoredData.read(connection, self.root)
        return snapshot
