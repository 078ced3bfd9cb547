"""Keeps costly answers for as long as the values, anomalies, labels and settings stay the same."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from engine.workflows.site.site import Site

Answer = TypeVar("Answer")
_KEPT = 200


@dataclass
class _Entry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    answer: Any = None


_memos: WeakKeyDictionary[Site, tuple[object, OrderedDict[Hashable, _Entry]]] = WeakKeyDictionary()
_lock = threading.Lock()


def remembered(site: Site, question: Hashable, answer: Callable[[], Answer]) -> Answer:
    """Shared: do not change it. Ten analysts who ask at once wait for one computation."""
    # Not `site.version()`: an incident's note, or an update that finds nothing, changes no answer.
    counts = site.store.catalog.versions()
    files = [stored.partitions for stored in site.stored().values()]
    version = (site.document(), files, counts["labels"], counts["models"])
    with _lock:
        if site not in _memos or _memos[site][0] != version:
            _memos[site] = version, OrderedDict()
        entries = _memos[site][1]
        entry = entries.setdefault(question, _Entry())
        entries.move_to_end(question)
        if len(entries) > _KEPT:
            entries.popitem(last=False)
    with entry.lock:
        if entry.answer is None:
            entry.answer = answer()
        return entry.answer
