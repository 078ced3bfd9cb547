"""Adds an observable to the settings and the store, or removes it from both."""

import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.results.runs import Update
from engine.core.time.clock import Stamps
from engine.ingest.settings import TransactionSettings
from engine.settings import ObservableSettings, check_name, observable_table
from engine.workflows.loading import passwords
from engine.workflows.loading.sources import Data, is_table, open_source, path_list, zone_of
from engine.workflows.loading.updating import store_reading
from engine.workflows.site.site import Site

_EXPIRED = (
    "Rows from before those that are kept were left out. To read them, raise `keep` and run "
    "`tapewatch update --flush`."
)


def add_observable(
    site: Site, name: str, data: Data | None, options: Mapping[str, Any], progress: Progress
) -> Update:
    """Add an observable, or add to it if it exists. The workspace is created if need be."""
    name, snapshot = check_name(name), site.snapshot() if site.file.exists else None
    old = snapshot.settings.observables.get(name) if snapshot else None
    table = _new_table(site.root, old, data, options)
    changes = {"observables": {name: table}}
    settings = site.file.after(changes, origin=f"Adding {name!r}").settings
    if not (old or settings.observables[name].timezone) and (zone := zone_of(data)):
        table["timezone"] = zone
        settings = site.file.after(changes).settings
    observable = settings.observables[name]
    if data is None and not observable.source.can_be_read:
        raise InputError(
            f"{name!r} has no source. Give it files, --url and --table, or --prometheus."
        )
    before = snapshot.stored.get(name) if snapshot and old else None
    if before and old and "bucket" in table["source"].get("transactions", {}):
        _check_bucket(name, old.source.transactions, observable.source.transactions)
    if before and is_table(data):
        observable = _continuing(observable, before.stamps)

    # Most mistakes show in the first batch, before anything has been written.
    reading = open_source(observable, data, site.root, settings.connection, None, progress, before)
    first = list(islice(reading.batches, 1))
    batches = chain(first, reading.batches)
    if not site.file.exists:
        site.configure({})
    store = site.snapshot().store
    with store.runs.start("add", progress=progress) as run:
        # Rows with no settings were left behind by a table that was deleted by hand.
        stored = (run.observables.get(name) if old else None) or store.new_observable(name)
        update = store_reading(run, stored, observable, reading, batches)
        run.summary = str(update)
        if not is_table(data):  # so that a later file cannot change what was guessed
            table["source"] = reading.layout.pins() | table["source"]
        notes = _set_password_aside(table["source"])
        if any((rows.time < stored.kept_from).any() for rows in first):
            notes.append(_EXPIRED)
        site.configure(changes)
    return replace(update, notes=(*update.notes, *notes))


def remove_observable(site: Site, name: str) -> None:
    snapshot = site.snapshot()
    if name not in snapshot.stranded:
        snapshot.observable(name)
    with snapshot.store.runs.start("remove") as run:
        run.observables.pop(name, None)
        run.summary = f"{name} was removed."
        if name not in snapshot.stranded:
            site.configure({"observables": {name: None}})


def _new_table(
    root: Path, old: ObservableSettings | None, data: Data | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    table = observable_table(options)
    if data is not None and not is_table(data):
        paths = [_stored_path(root, path) for path in path_list(data)]
        table["source"]["paths"] = list(dict.fromkeys([*(old.source.paths if old else ()), *paths]))
    scheme, _, file = str(table["source"].get("url")).partition(":///")
    if scheme == "sqlite" and Path(file).is_file():  # later read from the workspace
        table["source"]["url"] = f"sqlite:///{_stored_path(root, file)}"
    return table


def _check_bucket(
    name: str, old: TransactionSettings | None, new: TransactionSettings | None
) -> None:
    if new and not (old and old.width == new.width):
        held = f"buckets of {old.bucket}" if old else "rows that were not bucketed"
        raise InputError(
            f"{name!r} holds {held}, which cannot be mixed with these. "
            "Choose another name, or first drop it with `tapewatch remove`."
        )


def _stored_path(root: Path, path: str) -> str:
    """The path, made relative if it lies in the workspace, so that the two can move together."""
    full = Path(os.path.normpath(Path(path).expanduser().absolute()))
    return full.relative_to(root).as_posix() if full.is_relative_to(root) else str(full)


def _continuing(observable: ObservableSettings, stamps: Stamps | None) -> ObservableSettings:
    """The settings for rows that continue stored ones.

    A few new rows that all fall on midnight do not make an intraday observable daily.
    """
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
