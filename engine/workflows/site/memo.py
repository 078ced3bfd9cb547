"""Where a workspace keeps costly answers. Workflows use it through `snapshot.remembered`."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

_UNKNOWN = object()


@dataclass
class _Slot:
    version: object
    lock: threading.Lock = field(default_factory=threading.Lock)
    answer: Any = _UNKNOWN


class Shelf:
    """One function's answers. The one that was asked for longest ago makes room."""

    def __init__(self, kept: int) -> None:
        self._kept = kept
        self._slots: OrderedDict[Hashable, _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def answer(self, question: Hashable, version: object, compute: Callable[[], Any]) -> Any:
        """The answer for this version. Ten analysts who ask at once wait for one computation."""
        with self._lock:
            slot = self._slots.pop(question, None)
            if slot is None or slot.version != version:
                slot = _Slot(version)
            self._slots[question] = slot
            if len(self._slots) > self._kept:
                self._slots.popitem(last=False)
        with slot.lock:
            if slot.answer is _UNKNOWN:
                slot.answer = compute()
            return slot.answer

    def peek(self, question: Hashable) -> Any:
        """The answer if it is at hand, of whatever version, or else None."""
        slot = self._slots.get(question)
        return None if slot is None or slot.answer is _UNKNOWN else slot.answer


class Memo:
    """A shelf for each function, so that small answers never push out large ones."""

    def __init__(self, real: "Memo | None" = None) -> None:
        """`real` is the workspace's own, if this one is for something that is only supposed."""
        self._shelves: dict[Hashable, Shelf] = {}
        self._real = real

    def lasting(self, function: Hashable, kept: int) -> Shelf:
        """A shelf for answers that no supposition changes."""
        return self._real.lasting(function, kept) if self._real else self.shelf(function, kept)

    def shelf(self, function: Hashable, kept: int) -> Shelf:
        return self._shelves.get(function) or self._shelves.setdefault(function, Shelf(kept))
