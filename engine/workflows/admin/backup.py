"""A consistent copy of a workspace, made while it is in use."""

import shutil
from pathlib import Path

from engine.core.errors import InputError
from engine.core.output.files import explaining_write_errors, replace_file
from engine.core.progress import Progress
from engine.settings import FILE_NAME, edit_document
from engine.store.catalog.connection import Catalog
from engine.store.store import Store
from engine.workflows.site.site import Site


def back_up(site: Site, target: Path, progress: Progress) -> None:
    """The copy is a workspace with its catalog in SQLite, so restoring is opening it."""
    store, target = site.store, target.expanduser().resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not empty. Name a new folder for the backup.")
    draft = target.with_name(f".{target.name}.unfinished")
    try:
        # Runs wait meanwhile. Reading and labelling go on, and the catalog is read at one moment.
        with explaining_write_errors(target), store.runs.exclusive(progress=progress):
            shutil.rmtree(draft, ignore_errors=True)
            (draft / "store").mkdir(parents=True)
            _copy_store(store, draft / "store", progress)
            _copy_own_sources(site, draft)
            standalone = {"store": dict.fromkeys(["directory", "catalog_url", "password_env"])}
            replace_file(draft / FILE_NAME, [edit_document(site.document(), standalone).encode()])
            if target.exists():
                target.rmdir()
            draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _copy_store(store: Store, folder: Path, progress: Progress) -> None:
    catalog = Catalog.in_folder(folder)
    store.catalog.copy_to(catalog)
    catalog.close()
    parts = [
        (partition, part)
        for observable in store.snapshot().observables.values()
        for partition in observable.partitions
        for part in partition.parts
    ]
    for done, (partition, part) in enumerate(parts):
        progress("Copying", done, len(parts))
        (folder / part.path).parent.mkdir(exist_ok=True)
        replace_file(folder / part.path, [partition.file(part).read_bytes()])


def _copy_own_sources(site: Site, folder: Path) -> None:
    """Source files inside the workspace, such as uploads, are named relative to it."""
    for observable in site.settings.observables.values():
        for pattern in observable.source.paths:
            if Path(pattern).is_absolute() or ".." in Path(pattern).parts or pattern == ".":
                continue
            literal = site.root / pattern
            for path in [literal] if literal.exists() else site.root.glob(pattern):
                copy = folder / path.relative_to(site.root)
                copy.parent.mkdir(parents=True, exist_ok=True)
                if path.is_dir():
                    shutil.copytree(path, copy, dirs_exist_ok=True)
                else:
                    shutil.copy2(path, copy)
