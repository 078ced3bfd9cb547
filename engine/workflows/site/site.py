"""A workspace's settings and store, and the readings of them that all workflows share."""

import hashlib
import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from filelock import FileLock

from engine.core.arrays import Ints, sorted_union
from engine.core.batch import SeriesBatch
from engine.core.bundled import bundled
from engine.core.errors import InputError, suggest
from engine.core.output.files import explaining_write_errors, replace_file
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.time.clock import Clock, Stamps
from engine.core.vocabulary import SeriesKey
from engine.detect.learning.model import Model
from engine.detect.pipeline import Context
from engine.settings import (
    FILE_NAME,
    ObservableSettings,
    Settings,
    edit_document,
    parse_document,
    read_document,
    resolve,
)
from engine.store.catalog.labels import SavedLabel
from engine.store.files.index import KEY
from engine.store.files.parts import Content, Partition
from engine.store.files.values import read_values
from engine.store.queries.anomaly_query import AnomalyQuery
from engine.store.queries.scope import Scope
from engine.store.queries.value_query import distinct_times
from engine.store.snapshot import StoredObservable
from engine.store.store import Store
from engine.workflows.site.scoping import scope_of, series_in

RESULTS_VERSION = 1
"""Raise this when a change to the algorithms alters results, so that they are found anew."""


class Site:
    """Safe to share between threads. It notices changes made by other processes."""

    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().absolute()
        self._lock = threading.Lock()
        self._parsed: tuple[str, Settings] | None = None
        self._store: Store | None = None

    @property
    def exists(self) -> bool:
        return (self.root / FILE_NAME).is_file()

    @property
    def settings(self) -> Settings:
        return self._current()[1]

    @property
    def store(self) -> Store:
        wanted = self.settings.store
        with self._lock:
            if self._store is None or self._store.settings != wanted:
                self._store = Store(self.root, wanted)
            return self._store

    def document(self) -> str:
        """The text of the settings file, or of the one that a new workspace starts with."""
        return read_document((self.root if self.exists else bundled("config")) / FILE_NAME)

    def settings_after(self, changes: Mapping[str, Any], origin: str = FILE_NAME) -> Settings:
        """What `configure` would lead to, without writing anything."""
        return resolve(parse_document(edit_document(self.document(), changes)), origin)

    def configure(self, changes: Mapping[str, Any]) -> None:
        self.settings_after(changes)
        with explaining_write_errors(self.root):
            self.root.mkdir(parents=True, exist_ok=True)
            with FileLock(self.root / ".settings.lock"):
                text = edit_document(self.document(), changes)
                replace_file(self.root / FILE_NAME, [text.encode()])

    def version(self) -> str:
        """Changes whenever any result may have."""
        counts = sorted(self.store.catalog.versions().items())
        return _digest(self._current()[0], [count for topic, count in counts if topic != "runs"])

    def observable(self, name: str) -> ObservableSettings:
        observables = self.settings.observables
        if name not in observables:
            raise InputError(f"There is no observable {name!r}. {suggest(str(name), observables)}")
        return observables[name]

    def stored(self) -> dict[str, StoredObservable]:
        """The configured observables that have been updated, in the order of the settings."""
        stored = self.store.snapshot().observables
        return {name: stored[name] for name in self.settings.observables if name in stored}

    def clock(self, name: str) -> Clock:
        return self.clock_of(name, self.stored().get(name))

    def clock_of(self, name: str, stored: StoredObservable | None) -> Clock:
        if stored is None or stored.stamps is None:
            return self.observable(name).clock(Stamps.WALL)
        return self.observable(name).clock(stored.stamps, stored.digits)

    def clocks(self) -> dict[str, Clock]:
        return {name: self.clock_of(name, stored) for name, stored in self.stored().items()}

    def context(self, name: str) -> Context:
        events = tuple(e for e in self.settings.events if matches([name], e.observable)[0])
        return Context(self.clock(name), self.observable(name).schedule, events, self._model(name))

    def fingerprint(self, name: str, context: Context) -> str:
        """Of all that decides an observable's anomalies, its values aside."""
        return _digest(
            RESULTS_VERSION,
            self.observable(name).detection,
            replace(context.clock, digits=0),
            context.schedule,
            context.events,
            context.model,
        )

    def scopes(self, selection: Selection) -> list[Scope]:
        settings = self.settings
        stored = list(self.stored().values())
        chosen = matches([observable.name for observable in stored], selection.observable)
        return [
            scope_of(observable, selection, self.clock_of(observable.name, observable), settings)
            for observable, is_chosen in zip(stored, chosen, strict=True)
            if is_chosen
        ]

    def series(self, selection: Selection) -> pd.DataFrame:
        """The observable, frame, series, points, first and last time of each selected series."""
        columns = ["observable", *KEY, "points", "first", "last"]
        tables = [
            series_in(scope).assign(observable=scope.stored.name)[columns]
            for scope in self.scopes(selection)
        ]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)

    def resolve(self, observable: str, frame: str, series: str) -> SeriesKey:
        """Each is an exact name, or else a pattern that fits just one."""
        observable = _one("observable", observable, list(self.settings.observables))
        index = self.series(Selection(observable=[observable]))
        frame = _one("frame", frame, index["frame"].unique().tolist())
        series = _one("series", series, index.loc[index["frame"] == frame, "series"].tolist())
        return SeriesKey(observable, frame, series)

    def load(self, key: SeriesKey) -> SeriesBatch:
        """One whole series. Shared: do not change it."""
        self.observable(key.observable)
        if stored := self.stored().get(key.observable):
            (partition,) = stored.partitions_of([key.frame])
            values_only = replace(partition, parts=tuple(partition.holding(Content.VALUES)))
            if len(batch := _load(values_only, key.frame, key.series)):
                return batch
        raise InputError(f"There is no series {key}. Check the names, or update its source.")

    def batches(self, selection: Selection) -> Iterator[tuple[str, SeriesBatch]]:
        """The selected points, a partition at a time, each with its observable's name."""
        for scope in self.scopes(selection):
            everything = scope.frames is None and scope.series is None
            keys = None if everything else list(series_in(scope)[KEY].itertuples(False, None))
            for partition in scope.partitions:
                batch = read_values(partition, keys, scope.first, scope.last)
                if len(batch):
                    batch = batch.where(scope.keeps(batch.time)) if scope.keeps else batch
                    yield scope.stored.name, batch

    def times(self, selection: Selection) -> Ints:
        """Every time at which the selection has a value."""
        return sorted_union(*map(distinct_times, self.scopes(selection)))

    def labels(self) -> list[SavedLabel]:
        """The labels that stand, on their observables' present clocks."""
        entries = self.store.labels.current()
        stamps = {name: stored.stamps for name, stored in self.stored().items()} if entries else {}
        return [self._on_clock(e, stamps.get(e.mark.key.observable)) for e in entries]

    def query(self, selection: Selection, findings: pa.Table | None = None) -> AnomalyQuery:
        marks = [entry.mark for entry in self.labels()]
        return AnomalyQuery(self.scopes(selection), selection, marks, findings)

    def anomalies(self, selection: Selection) -> pa.Table:
        return self.query(selection).rows()

    def _model(self, name: str) -> Model | None:
        pulse = self.observable(name).detection.pulse
        latest = self.store.models.latest(name) if pulse.assembler == "svm" else None
        if latest and latest.document["model"]:
            return Model.from_json(latest.document["model"], pulse)
        return None

    def _on_clock(self, entry: SavedLabel, stamps: Stamps | None) -> SavedLabel:
        """A flush with another `timezone` moves the rows; their labels follow them."""
        mark = entry.mark
        if stamps is None or mark.clock.zoned == (stamps is Stamps.INSTANTS):
            return entry
        name = mark.key.observable
        reading = Clock(stamps, self.observable(name).timezone or "UTC")
        time = reading.parse(replace(mark.clock, digits=9).text(mark.time))
        return replace(entry, mark=replace(mark, time=time, clock=self.clock(name)))

    def _current(self) -> tuple[str, Settings]:
        if not self.exists:
            raise InputError(
                f"There is no workspace in {self.root}. Start one with `tapewatch add NAME PATH`, "
                "or name another with --workspace."
            )
        text, parsed = read_document(self.root / FILE_NAME), self._parsed
        if parsed is None or parsed[0] != text:
            parsed = self._parsed = text, resolve(parse_document(text))
        return parsed


@lru_cache(maxsize=12)  # a page's worth of charts, which are zoomed and clicked again and again
def _load(partition: Partition, frame: str, series: str) -> SeriesBatch:
    return read_values(partition, [(frame, series)])


def _digest(*things: object) -> str:
    return hashlib.blake2b(repr(things).encode(), digest_size=8).hexdigest()


def _one(what: str, wanted: str, names: list[str]) -> str:
    wanted = str(wanted) if isinstance(wanted, int | np.integer) else wanted
    if wanted in names:
        return wanted
    found = [name for name, fits in zip(names, matches(names, wanted), strict=True) if fits]
    if not found:
        raise InputError(f"There is no {what} {wanted!r}. {suggest(str(wanted), names)}")
    if len(found) > 1:
        raise InputError(f"{wanted!r} fits more than one {what}. {suggest('', found)}")
    return found[0]
