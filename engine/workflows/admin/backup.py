"""A consistent copy of a workspace, made while it is in use."""

import shutil
from pathlib import Path

from engine.core.errors import InputError
from engine.core.output.files import explaining_write_errors, replace_file
from engine.core.progress import Progress
from engine.settings import FILE_NAME, edit_document
from engine.store.catalog.connection import Catalog
from engine.store.files.parts import CACHES
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot


def back_up(site: Site, target: Path, progress: Progress) -> None:
    """Copy the workspace, with its catalog in SQLite, so that restoring it is opening it."""
    store, target = site.store(), target.expanduser().resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not empty. Name a new folder for the backup.")
    draft = target.with_name(f".{target.name}.unfinished")
    try:
        # Runs wait meanwhile. Reading and labelling go on, and the catalog is read at one moment.
        with explaining_write_errors(target), store.runs.exclusive(progress=progress):
            shutil.rmtree(draft, ignore_errors=True)
            (draft / "store").mkdir(parents=True)
            snapshot = site.snapshot()
            _copy_store(snapshot, draft / "store", progress)
            _copy_own_sources(snapshot, draft)
            standalone = {"store": dict.fromkeys(["directory", "catalog_url", "password_env"])}
            replace_file(draft / FILE_NAME, [edit_document(snapshot.text, standalone).encode()])
            if target.exists():
                target.rmdir()
            draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _copy_store(snapshot: Snapshot, folder: Path, progress: Progress) -> None:
    catalog = Catalog.in_folder(folder)
    snapshot.store.catalog.copy_to(catalog)
    catalog.close()
    parts = [
        (partition, part)
        for observable in snapshot.contents.observables.values()
        for partition in observable.partitions
        for part in partition.parts
        if part.content not in CACHES  # the copy's detection rebuilds them
    ]
    for done, (partition, part) in enumerate(parts):
        progress("Copying", done, len(parts))
        (folder / part.path).parent.mkdir(exist_ok=True)
        replace_file(folder / part.path, [partition.file(part).read_bytes()])


def _copy_own_sources(snapshot: Snapshot, folder: Path) -> None:
    """Copy the source files that lie inside the workspace, such as uploads."""
    for observable in snapshot.settings.observables.values():
        for pattern in observable.source.paths:
            if Path(pattern).is_absolute() or ".." in Path(pattern).parts or pattern == ".":
                continue
            literal = snapshot.root / pattern
            for path in [literal] if literal.exists() else snapshot.root.glob(pattern):
                copy = folder / path.relative_to(snapshot.root)
                copy.parent.mkdir(parents=True, exist_ok=True)
                if path.is_dir():
                    shutil.copytree(path, copy, dirs_exist_ok=True)
                else:
                    shutil.copy2(path, copy)
