"""The settings and the store at one moment, so that all parts of an answer agree."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pyarrow as pa

from engine.core.errors import InputError, suggest
from engine.core.time.clock import Clock, Stamps
from engine.settings import ObservableSettings, Settings
from engine.store.observables import StoredObservable
from engine.store.store import Contents, Store
from engine.workflows.site.memo import Memo

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A workspace's settings and catalog at one moment."""

    root: Path
    text: str  # of the settings file
    settings: Settings
    store: Store
    contents: Contents
    memo: Memo
    # These two differ only in a snapshot that was made by `supposing`.
    all_hours: bool = False  # whether closed hours are judged too
    findings: Mapping[str, pa.Table] = field(default_factory=dict)  # in place of the stored ones

    def observable(self, name: str) -> ObservableSettings:
        observables = self.settings.observables
        if name not in observables:
            raise InputError(f"There is no observable {name!r}. {suggest(str(name), observables)}")
        return observables[name]

    @cached_property
    def stored(self) -> dict[str, StoredObservable]:
        """The configured observables that have been updated, in the order of the settings."""
        stored = self.contents.observables
        return {name: stored[name] for name in self.settings.observables if name in stored}

    @property
    def stranded(self) -> list[str]:
        """The stored observables that the settings do not name, as after a rename by hand."""
        return sorted(self.contents.observables.keys() - self.settings.observables.keys())

    def clock(self, name: str) -> Clock:
        stored = self.stored.get(name)
        if stored is None or stored.stamps is None:
            return self.observable(name).clock(Stamps.WALL)
        return self.observable(name).clock(stored.stamps, stored.digits)

    @cached_property
    def clocks(self) -> dict[str, Clock]:
        return {name: self.clock(name) for name in self.stored}

    @cached_property
    def results_version(self) -> object:
        """What anomalies depend on. A note, or an update that finds nothing, leaves it alone."""
        files = [stored.partitions for stored in self.stored.values()]
        return self.text, files, self.contents.versions["labels"], self.contents.versions["models"]

    def supposing(self, **changes: Any) -> "Snapshot":
        """A snapshot of what is not so, whose answers are remembered apart from the real ones."""
        return replace(self, memo=Memo(self.memo), **changes)


def _results_version(snapshot: Snapshot, *arguments: Hashable) -> object:
    return snapshot.results_version


def for_good(snapshot: Snapshot, *arguments: Hashable) -> None:
    """The `version` of answers that depend on their arguments alone."""


def remembered(
    kept: int = 50, version: Callable[..., object] = _results_version
) -> Callable[
    [Callable[Concatenate[Snapshot, Arguments], Answer]],
    Callable[Concatenate[Snapshot, Arguments], Answer],
]:
    """Keep a function's latest `kept` answers, each for as long as its `version` stays the same.

    `version` gets the function's arguments. Callers share an answer, and must not change it.
    """

    def decorate(
        function: Callable[Concatenate[Snapshot, Arguments], Answer],
    ) -> Callable[Concatenate[Snapshot, Arguments], Answer]:
        @wraps(function)
        def recall(snapshot: Snapshot, /, *given: Arguments.args, **named: Arguments.kwargs) -> Any:
            return snapshot.memo.shelf(function, kept).answer(
                (given, *named.items()),
                version(snapshot, *given, **named),
                lambda: function(snapshot, *given, **named),
            )

        return recall

    return decorate
