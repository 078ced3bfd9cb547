"""Adds observables and keeps their values up to date."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from engine.core.errors import InputError, StoreError, TapewatchError
from engine.core.output.words import count
from engine.core.patterns import NameFilter, matches
from engine.core.progress import Progress, silent
from engine.core.rows import Rows
from engine.core.selection import Selection
from engine.core.time.clock import Stamps
from engine.ingest import SourceReading
from engine.settings import ObservableSettings, check_name
from engine.store.runs import Run
from engine.store.snapshot import StoredObservable
from engine.workflows.loading import passwords
from engine.workflows.loading.sources import (
    Data,
    is_table,
    observable_table,
    open_source,
    path_list,
    zone_of,
)
from engine.workflows.loading.storing import load
from engine.workflows.site.site import Site


@dataclass(frozen=True)
class Update:
    """What an update did to one observable. The counts are of points."""

    observable: str
    added: int = 0
    corrected: int = 0
    removed: int = 0
    notes: tuple[str, ...] = ()
    error: TapewatchError | None = None

    def __str__(self) -> str:
        if self.error:
            return f"{self.observable}: {self.error}"
        changes = [count(self.added, "new point")]
        changes += [f"{self.corrected:,} corrected"] if self.corrected else []
        changes += [f"{self.removed:,} removed"] if self.removed else []
        return f"{self.observable}: {', '.join(changes)}."


class Initializer:
    def __init__(self, site: Site) -> None:
        self._site = site

    def get_monitored_observables_list(self) -> list[str]:
        return list(self._site.settings.observables)

    def add(
        self, name: str, data: Data | None = None, *, progress: Progress = silent, **options: Any
    ) -> Update:
        """Add an observable and load its rows, creating the workspace if need be.

        `data` is a file, folder or glob, a list of them, or a DataFrame; leave it out for SQL.
        `options` are the keys of an observable's settings and of its source, such as `key`,
        `timezone` or `table`. With a name that exists, the files or rows are added to it.
        """
        site, name = self._site, check_name(name)
        old = site.settings.observables.get(name) if site.exists else None
        table = self._new_table(old, data, options)
        changes = {"observables": {name: table}}
        settings = site.settings_after(changes, origin=f"Adding {name!r}")
        if not (old or settings.observables[name].timezone) and (zone := zone_of(data)):
            table["timezone"] = zone
            settings = site.settings_after(changes)
        observable = settings.observables[name]
        if data is None and not observable.source.can_be_read:
            raise InputError(f"{name!r} has no source. Give it files, or --url and --table.")
        if old and is_table(data) and (stored := site.stored().get(name)):
            observable = _continuing(observable, stored.stamps)

        # Most mistakes show in the first batch, before anything has been written.
        reading = open_source(observable, data, site.root, settings.connection, None, progress)
        first = list(islice(reading.batches, 1))
        if not site.exists:
            site.configure({})
        with site.store.runs.start("add", progress=progress) as run:
            if old is None:
                run.observables.pop(name, None)  # left behind by a table that was deleted by hand
            update = self._store(run, name, observable, reading, chain(first, reading.batches))
            run.summary = str(update)
            if not is_table(data):  # so that a later file cannot change what was guessed
                table["source"] = reading.layout.pins() | table["source"]
            notes = _set_password_aside(table["source"])
            site.configure(changes)
        return replace(update, notes=(*update.notes, *notes))

    def update(
        self,
        observable_filter: NameFilter = None,
        flush: bool = False,
        *,
        progress: Progress = silent,
        raise_errors: bool = True,
    ) -> list[Update]:
        """Fetch new and corrected rows. With `flush`, replace the stored ones; labels stay.

        A source that fails keeps its stored rows, and the others are updated all the same.
        The failure is raised afterwards, or with `raise_errors=False` only reported.
        """
        names = self.get_monitored_observables_list()
        wanted = Selection(observable=observable_filter).observable
        chosen = [name for name, fits in zip(names, matches(names, wanted), strict=True) if fits]
        if not chosen:
            known = f"There are {', '.join(names)}" if names else "Add one with `tapewatch add`"
            raise InputError(f"No observable is selected. {known}.")
        with self._site.store.runs.start("update", progress=progress) as run:
            updates = [self._update(run, name, flush, progress) for name in chosen]
            failed = [update for update in updates if update.error]
            run.summary = " ".join(map(str, updates))
            run.status = "failed" if failed else "done"
        if failed and raise_errors:
            raise combined_error(failed)
        return updates

    def remove(self, name: str) -> None:
        """Drop an observable with its values and anomalies. Its labels are kept."""
        self._site.observable(name)
        with self._site.store.runs.start("remove") as run:
            run.observables.pop(name, None)
            run.summary = f"{name} was removed."
            self._site.configure({"observables": {name: None}})

    def _update(self, run: Run, name: str, flush: bool, progress: Progress) -> Update:
        site = self._site
        observable = site.observable(name)
        if not observable.source.can_be_read:
            return Update(name, notes=("It is fed from Python, so there is nothing to fetch.",))
        before = run.observables.get(name) or self._empty(name)
        run.observables[name] = self._empty(name) if flush else before
        cursor = (run.observables[name].bookmark or {}).get("cursor")
        try:
            connection = site.settings.connection
            reading = open_source(observable, None, site.root, connection, cursor, progress)
            return self._store(run, name, observable, reading, reading.batches)
        except StoreError:
            raise
        except TapewatchError as error:
            run.observables[name] = replace(before, error=str(error))
            return Update(name, error=error)

    def _store(
        self,
        run: Run,
        name: str,
        observable: ObservableSettings,
        reading: SourceReading,
        batches: Iterable[Rows],
    ) -> Update:
        stored = run.observables.get(name) or self._empty(name)
        zone = (stored.bookmark or {}).get("timezone", observable.timezone)
        if stored.stamps not in (None, Stamps.DATES) and zone != observable.timezone:
            raise InputError(
                f"{name!r} was read with timezone {zone or 'unset'}, which has since changed. "
                "Set it back, or run `tapewatch update --flush` to read everything anew."
            )
        stored, tally = load(stored, batches, run.token)
        bookmark = {"cursor": reading.cursor, "timezone": observable.timezone}
        notes = tuple(reading.notes)
        run.observables[name] = replace(stored, bookmark=bookmark, notes=notes or stored.notes)
        return Update(name, tally.added, tally.corrected, tally.removed, notes)

    def _empty(self, name: str) -> StoredObservable:
        store = self._site.store
        return StoredObservable.empty(store.root, name, store.settings.partitions)

    def _new_table(
        self, old: ObservableSettings | None, data: Data | None, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        table = observable_table(options)
        if data is not None and not is_table(data):
            paths = [*(old.source.paths if old else ()), *map(self._stored_path, path_list(data))]
            table["source"]["paths"] = list(dict.fromkeys(paths))
        scheme, _, file = str(table["source"].get("url")).partition(":///")
        if scheme == "sqlite" and Path(file).is_file():  # later read from the workspace
            table["source"]["url"] = f"sqlite:///{self._stored_path(file)}"
        return table

    def _stored_path(self, path: str) -> str:
        """Relative if it lies inside the workspace, so that the two can move together."""
        full = Path(os.path.normpath(Path(path).expanduser().absolute()))
        inside = full.is_relative_to(self._site.root)
        return full.relative_to(self._site.root).as_posix() if inside else str(full)


def combined_error(failed: Sequence[Update]) -> TapewatchError:
    errors = [update.error for update in failed if update.error]
    kinds = {type(error) for error in errors}
    kind = kinds.pop() if len(kinds) == 1 else TapewatchError
    return kind(" ".join(map(str, failed)))


def _continuing(observable: ObservableSettings, stamps: Stamps | None) -> ObservableSettings:
    """A few new rows that all fall on midnight do not make an intraday observable daily."""
    if stamps in (None, Stamps.DATES):
        return observable
    source = observable.source.model_copy(update={"data_type": "intraday"})
    return observable.model_copy(update={"source": source})


def _set_password_aside(source: dict[str, Any]) -> list[str]:
    url = source.get("url", "")
    if passwords.without_password(url) == url:
        return []
    passwords.remember(url)
    source["url"] = passwords.without_password(url)
    return [
        f"The password is kept in {passwords.password_file()}, for your account only. "
        "On a shared machine, use --password-env."
    ]
