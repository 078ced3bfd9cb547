"""Compiles numeric loops with numba, without importing it until one of them runs."""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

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
                import numba

                self._dispatcher = self._dispatcher or numba.njit(self._function, **self._options)
        return self._dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled()(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one kernel calls another."""
        return self._compiled()._numba_type_


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL. Division follows NumPy's rules.

    Numba's cache watches only a kernel's own file. After editing a step that other files call,
    delete `__pycache__`.
    """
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
