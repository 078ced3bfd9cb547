"""Where a user's own files go while the demo is served."""

import os
from itertools import count
from pathlib import Path

from dashboard.access.guard import has_sign_in
from dashboard.demo.build import is_demo
from engine import Workspace


def successor_of(served: Workspace) -> Workspace | None:
    """A workspace that is yet to exist: if possible the current folder, as for `tapewatch add`.

    A demo with sign-in has none, since the new workspace would be served without.
    """
    if not is_demo(served.path) or has_sign_in(served):
        return None
    here = Path.cwd()
    is_usable = os.access(here, os.W_OK) and not here.is_relative_to(served.path.resolve())
    if is_usable and not Workspace(here).exists:
        return Workspace(here)
    parent = here if is_usable else Path.home()
    folders = (parent / f"tapewatch-workspace-{number}" for number in count(1))
    return Workspace(next(folder for folder in folders if not folder.exists()))
