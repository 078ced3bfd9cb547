"""Compiles numeric loops with numba, without importing it until one of them runs."""

import threading
import zlib
from collections.abc import Callable
from functools import cache, update_wrapper
from importlib.resources import files
from typing import Any, TypeVar, cast

from engine.core.compiling import jit

Function = TypeVar("Function", bound=Callable[..., Any])

_APART = "learning"  # it works on finished results, and its one kernel has its steps in its file
_first_use = threading.Lock()


class _Lazy:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            **options,
        }
        self._dispatcher: Any = None

    def _compiled(self) -> Any:
        if self._dispatcher is None:
            with _first_use:
                if self._dispatcher is None:
                    # Numba names a cache file after the function, and watches only its own file.
                    self._function.__qualname__ += f"_{source_digest()}"
                    self._dispatcher = jit(self._function, **self._options)
        return self._dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled()(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one kernel calls another."""
        return self._compiled()._numba_type_


@cache
def source_digest() -> str:
    """Of this package, so that a kernel is compiled anew when a step or constant in it changes."""
    folders, digest = [files(__package__)], 0
    while folders:
        for entry in sorted(folders.pop().iterdir(), key=lambda entry: entry.name):
            if entry.is_dir() and entry.name != _APART:
                folders.append(entry)
            elif entry.name.endswith(".py"):
                digest = zlib.crc32(entry.read_bytes(), digest)
    return f"{digest:08x}"


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL. Division follows NumPy's rules."""
    return cast(Function, _Lazy(function, cache=True))


def in_place(function: Function) -> Function:
    """A kernel that allocates nothing and fills the arrays it is given. Without reference counts
    it compiles sooner, and slices in its loops cost nothing."""
    return cast(Function, _Lazy(function, cache=True, _nrt=False))


_INLINED = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}


def step(function: Function) -> Function:
    """A part of a kernel's inner loop: inlined and free of reference counts, so it may not
    allocate or return an array."""
    return cast(Function, _Lazy(function, fastmath=False, **_INLINED))


def summing_step(function: Function) -> Function:
    """A step whose sums may be reordered, which lets them vectorise."""
    return cast(Function, _Lazy(function, fastmath={"reassoc"}, **_INLINED))


def rare_step(function: Function) -> Function:
    """A step that few rows take. It is called and not inlined, which keeps the loop small."""
    return cast(Function, _Lazy(function, _nrt=False, no_cpython_wrapper=True))
