"""Builds the demo workspace once, and finds it again."""

import os
import shutil
import sys
from contextlib import closing
from pathlib import Path

from filelock import FileLock

from engine import Workspace
from engine.core.errors import InputError, StoreError
from engine.core.progress import Progress, silent

_MARK = "SIMULATED.txt"
_NOTICE = "Tapewatch's demo. Everything in this folder is simulated, and can be deleted.\n"


def is_demo(folder: Path) -> bool:
    return (folder / _MARK).exists()


def demo_folder() -> Path:
    if chosen := os.environ.get("TAPEWATCH_DEMO"):
        return Path(chosen).expanduser().resolve()
    usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual
    # Not "demo": that is the first release's, and may hold a user's labels and notes.
    return Path(cache) / "tapewatch" / "exchange-demo"


def open_demo(folder: Path, progress: Progress = silent) -> Workspace:
    """The demo in `folder`, which is built first if it is not there."""
    try:
        if not is_demo(folder):
            folder.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(folder.with_name(f".{folder.name}.lock")):
                if not is_demo(folder):
                    _build_aside(folder, progress)
    except OSError as error:
        raise StoreError(
            f"The demo could not be built in {folder} ({error.strerror}). "
            "Set TAPEWATCH_DEMO to a folder that you can write to."
        ) from None
    workspace = Workspace(folder)
    if any(observable.stale for observable in workspace.browser.observables()):
        workspace.detector.run(progress=progress)
    return workspace


def _build_aside(folder: Path, progress: Progress) -> None:
    """Build the demo in another folder, and rename that.

    Only a finished demo gets the folder's name, so an interrupted build is never served.
    """
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files. Set TAPEWATCH_DEMO to an empty folder.")
    draft = folder.with_name(f".{folder.name}.unfinished")
    shutil.rmtree(draft, ignore_errors=True)
    with closing(Workspace(draft)) as workspace:  # Windows renames no folder with an open file
        _fill(workspace, progress)
    (draft / _MARK).write_text(_NOTICE, encoding="utf-8")
    if folder.exists():
        folder.rmdir()
    draft.rename(folder)


def _fill(workspace: Workspace, progress: Progress) -> None:
    from dashboard.demo.exchange import CALENDAR  # slow to import, and needed only once
    from dashboard.demo.simulation import simulate

    observables = simulate().observables
    for done, (name, observable) in enumerate(observables.items(), start=1):
        workspace.initializer.add(
            name,
            observable.rows,
            time="Time",
            key=observable.key,
            units=observable.units or None,
            calendar=CALENDAR,
        )
        progress("Simulating an exchange", done, len(observables))
    workspace.detector.run(progress=progress)
