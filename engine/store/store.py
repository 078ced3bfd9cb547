"""The store's front door."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from engine.core.output.files import explaining_write_errors
from engine.core.results.outages import Outage
from engine.store.catalog.accounts import AccountTable
from engine.store.catalog.connection import Catalog, read_versions
from engine.store.catalog.incident_notes import AnchoredNote, IncidentNotes, read_incident_notes
from engine.store.catalog.labels import Labels, Ledger, SavedLabel
from engine.store.catalog.models import Models, ModelVersion, read_latest_models
from engine.store.catalog.notices import Notices
from engine.store.catalog.renames import Rename, read_renames
from engine.store.catalog.rounds import Rounds, read_outages
from engine.store.catalog.summaries import Summaries
from engine.store.observables import StoredObservable, read_observables
from engine.store.runs import Runs
from engine.store.settings import StoreSettings


@dataclass(frozen=True)
class Contents:
    """What the store held at one moment. Callers share it, and must not change it."""

    versions: Mapping[str, int] = field(default_factory=dict)  # how often each topic has changed
    observables: Mapping[str, StoredObservable] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    models: Mapping[str, ModelVersion] = field(default_factory=dict)  # each observable's latest
    incident_notes: Sequence[AnchoredNote] = ()  # oldest first
    renames: Sequence[Rename] = ()  # oldest first
    outages: Sequence[Outage] = ()

    @property
    def labels(self) -> Sequence[SavedLabel]:
        """All that were ever given, oldest first."""
        return self.ledger.history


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
        self.rounds = Rounds(self.catalog)
        self.summaries = Summaries(self.catalog)
        self.models = Models(self.catalog)
        self.accounts = AccountTable(self.catalog)
        self._contents = Contents()

    @cached_property
    def cache(self) -> Any:
        """A diskcache for what may be lost, shared by this machine's processes."""
        import diskcache

        folder = self.root / "cache"
        with explaining_write_errors(folder):
            folder.mkdir(mode=0o700, exist_ok=True)
            folder.chmod(0o700)  # diskcache would unpickle what someone else put there
        return diskcache.Cache(folder, disk=diskcache.JSONDisk)

    def close(self) -> None:
        """Close the databases' files. They open again when they are next needed."""
        self.catalog.close()
        if "cache" in vars(self):
            self.cache.close()

    def new_observable(self, name: str) -> StoredObservable:
        """One with no rows, in a folder of its own. It is stored once a run holds it."""
        return StoredObservable.empty(self.root, name, self.settings.partitions)

    def contents(self) -> Contents:
        """Read the catalog in one transaction. Topics that have not changed are not read again."""
        old = self._contents
        with self.catalog.reading() as connection:
            versions = read_versions(connection)
            if any(versions[topic] < count for topic, count in old.versions.items()):
                old = Contents()  # a backup has taken its place
            if versions["labels"] != old.versions.get("labels"):
                renames = read_renames(connection)
                # A rename changes rows that are otherwise only appended to.
                old = old if renames == old.renames else Contents(renames=renames)
            changed = {topic for topic in versions if versions[topic] != old.versions.get(topic)}
            new = replace(old, versions=versions)
            if "data" in changed:
                new = replace(new, observables=read_observables(connection, self.root))
            if "labels" in changed:
                new = replace(new, ledger=old.ledger.read_on(connection))
            if "models" in changed:
                new = replace(new, models=read_latest_models(connection, old.models))
            if "incidents" in changed:
                new = replace(new, incident_notes=read_incident_notes(connection))
                new = replace(new, outages=read_outages(connection))
        self._contents = new
        return new
