"""Numba's compiler, with a cache that works wherever the program is installed."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit`, which fails if it can write neither beside the code nor in the home folder.

    The cache then goes among the temporary files, and failing that there is none.
    """
    import numba

    with suppress(RuntimeError):
        return numba.njit(function, **options)
    with suppress(RuntimeError, OSError):
        numba.config.CACHE_DIR = str(_private_folder())  # type: ignore[attr-defined]
        return numba.njit(function, **options)
    options["cache"] = False
    return numba.njit(function, **options)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, and release the GIL."""
    return jit(function, cache=True, nogil=True)


def _private_folder() -> Path:
    """Numba runs what it finds in its cache, so nobody else may have written there."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each their own folder
    folder = Path(tempfile.gettempdir()) / f"tapewatch-kernels-{user or 0}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (found.st_uid != user or found.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
