"""Renames an observable, with all that belongs to it.

The settings change first, and then the catalog, in one transaction. A kill in between leaves what
a rename by hand does: stored data with no settings, which the same command adopts.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.core.errors import InputError
from engine.core.output.files import explaining_write_errors, safe_name
from engine.settings import check_name
from engine.store.catalog.renames import Rename
from engine.store.files.index import KEY
from engine.store.files.parts import Content, partition_numbers
from engine.store.files.upsert import upsert
from engine.store.files.values import read_parts
from engine.store.observables import StoredObservable
from engine.workflows.admin.renamed_settings import patterns_that_differ, with_new_name
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot


def rename_observable(site: Site, old: str, new: str) -> list[str]:
    """Returns notes on what is left to the user."""
    rename = Rename(old, check_name(new))
    snapshot = site.snapshot()
    _check(snapshot, rename)  # a mistake should leave no trace
    with snapshot.store.runs.start("rename") as run:
        snapshot = site.snapshot()  # another run may have ended while this one waited
        _check(snapshot, rename)
        stored, namesake = run.observables.pop(old, None), run.observables.get(new)
        if stored:
            stored = _joined(stored, namesake, run.token) if namesake else stored
            run.observables[new] = stored.named(new)
        run.rename, run.summary = rename, f"{old} is now called {new}."
        site.rewrite_settings(lambda text: with_new_name(text, rename))
        notes = _move_logs(snapshot.root / snapshot.settings.log_directory, rename)
    return patterns_that_differ(snapshot.text, rename) + notes


def _check(snapshot: Snapshot, rename: Rename) -> None:
    old, new = rename
    if old not in snapshot.stranded:
        snapshot.observable(old)
        if new in snapshot.settings.observables:
            raise InputError(f"There is an observable {new!r} already. Choose another name.")
    elif new not in snapshot.settings.observables:
        raise InputError(
            f"Neither {old!r} nor {new!r} is in the settings. Give the name that {old!r} has "
            f"there now, or put its table back as [observables.NAME]."
        )
    if new in snapshot.stranded:
        raise InputError(
            f"There is stored data under the name {new!r}. Choose another name, or drop that "
            "data with `tapewatch remove`."
        )


def _joined(stored: StoredObservable, later: StoredObservable, token: str) -> StoredObservable:
    """With the rows that came in under the new name, after a rename by hand."""
    if later.index.empty or stored.index.empty:
        return later if stored.index.empty else stored
    if stored.stamps != later.stamps or stored.index[KEY].merge(later.index[KEY]).empty:
        raise InputError(
            f"{later.name!r} has other series or times than {stored.name!r}, so it is not the "
            "same observable. Check the names."
        )
    for partition in later.partitions:
        for part in partition.holding(Content.VALUES):
            batch = read_parts(partition, [part])
            batch = batch.where(batch.time >= stored.kept_from)
            numbers = partition_numbers(batch.frames, len(stored.partitions))
            stored = stored.with_partitions(
                upsert(stored.partitions[n], batch.take(np.flatnonzero(numbers == n)), token)[0]
                for n in np.unique(numbers)
            )
    return replace(stored, bookmark=later.bookmark, digits=max(stored.digits, later.digits))


def _move_logs(directory: Path, rename: Rename) -> list[str]:
    old, new = (directory / safe_name(name) for name in rename)
    if not old.is_dir():
        return []
    with explaining_write_errors(directory):
        if not new.exists() or new.samefile(old):  # some file systems ignore case
            old.rename(new)
            return []
        for log in list(old.iterdir()):
            if not (new / log.name).exists():
                log.rename(new / log.name)
    with suppress(OSError):
        old.rmdir()
    return [f"Some logs stay in {old}, since {new} has their namesakes."] if old.exists() else []
