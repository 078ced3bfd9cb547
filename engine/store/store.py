"""The store's front door."""

from pathlib import Path

from engine.core.files import explaining_write_errors
from engine.store.catalog import Catalog, version_of
from engine.store.labels import Labels
from engine.store.models import Models
from engine.store.runs import Runs
from engine.store.settings import StoreSettings
from engine.store.snapshot import Snapshot


class Store:
    def __init__(self, workspace: Path, settings: StoreSettings) -> None:
        self.settings = settings
        self.root = workspace / settings.directory
        with explaining_write_errors(self.root):
            self.root.mkdir(parents=True, exist_ok=True)
        self.catalog = Catalog.open(self.root, settings)
        self.runs = Runs(self.root, self.catalog)
        self.labels = Labels(self.catalog)
        self.models = Models(self.catalog)
        self._snapshot = Snapshot(0, {})

    def snapshot(self) -> Snapshot:
        with self.catalog.reading() as connection:
            snapshot = self._snapshot
            if version_of(connection, "data") != snapshot.version:
                snapshot = self._snapshot = Snapshot.read(connection, self.root)
        return snapshot
