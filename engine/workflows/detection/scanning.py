"""Reading and detecting with no workspace."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.batch import SeriesBatch
from engine.core.dimensions import Dimensions, check_terms
from engine.core.errors import InputError
from engine.core.key_columns import KeyColumns
from engine.core.limits import Limit
from engine.core.output.words import NO_SERIES, too_short_note
from engine.core.patterns import matches
from engine.core.progress import Progress, silent
from engine.core.selection import EARLIEST, Selection
from engine.core.settings.section import listed
from engine.core.time.calendars import unknown_holidays_note
from engine.core.time.clock import Clock, Stamps, fraction_digits
from engine.core.vocabulary import ANOMALY_COLUMNS
from engine.settings import (
    ObservableSettings,
    as_toml,
    observable_table,
    resolve,
    resolve_observable,
)
from engine.workflows.loading.sources import (
    Data,
    is_table,
    open_source,
    path_list,
    zone_of,
)

_ORDER = ("time", "frame", "series", "kind", "direction", "detectors")


@dataclass(frozen=True)
class UnstoredObservable:
    """An observable that was read into memory and belongs to no workspace."""

    name: str
    settings: ObservableSettings
    clock: Clock
    batch: SeriesBatch
    notes: tuple[str, ...]  # what was guessed or skipped
    limits: tuple[Limit, ...]
    key: KeyColumns

    @classmethod
    def read(
        cls, data: Data, options: Mapping[str, Any], progress: Progress = silent
    ) -> "UnstoredObservable":
        table, name = observable_table({**options, "limits": None}), "data"
        if not is_table(data):
            table["source"]["paths"] = paths = path_list(data)
            name = _name_after(paths)
        declared = {"limits": listed(as_toml(options.get("limits")))}
        limits = resolve(declared, "Options").limits_of(name)
        settings = resolve_observable(table, "Options")
        settings = settings.model_copy(update={"timezone": settings.timezone or zone_of(data)})
        reading = open_source(settings, data, Path(), None, None, progress)
        rows = list(reading.batches)
        batch = SeriesBatch.join([SeriesBatch.from_rows(some) for some in rows])
        clock = settings.clock(rows[0].stamps if rows else Stamps.WALL, fraction_digits(batch.time))
        return cls(name, settings, clock, batch, tuple(reading.notes), limits, reading.key)

    @property
    def clocks(self) -> dict[str, Clock]:
        return {self.name: self.clock}

    def points(self, selection: Selection) -> pa.Table:
        """The time in nanoseconds, frame, series and value of each selected point."""
        batch = self._selected(selection)
        points = batch.where(selection.window(self.clock).contains(batch.time)).as_table()
        return points.select(["time", "frame", "series", "value"]).sort_by("time")

    def anomalies(
        self, selection: Selection, progress: Progress = silent
    ) -> tuple[pa.Table, list[str]]:
        """The anomaly table with times in nanoseconds, and notes on it."""
        from engine.detect.pipeline import Context, find_anomalies, minimum_length

        batch, detection = self._selected(selection), self.settings.detection
        unfinished = self.settings.source.has_open_rows
        schedule, natures = self.settings.schedule, self.settings.nature
        context = Context(
            self.clock, schedule, limits=self.limits, unfinished=unfinished, natures=natures
        )
        horizon = int(self.batch.time.max(initial=EARLIEST))
        found = find_anomalies(batch, detection, context, progress, horizon=horizon)

        keep = selection.window(self.clock).contains(found["time"].to_numpy())
        keep &= matches(found["kind"], selection.kinds or None)
        keep &= matches(found["direction"], [selection.direction] if selection.direction else None)
        keep &= ~(found["severity"].to_numpy() < selection.min_severity)
        found = found.filter(pc.and_(keep, found["alert"]) if selection.alerts_only else keep)
        found = found.sort_by([(column, "ascending") for column in _ORDER])
        found = found.append_column("observable", pa.repeat(self.name, len(found)))
        found = found.append_column("label", pa.nulls(len(found), pa.string()))
        notes = too_short_note(self.name, batch.lengths, minimum_length(detection))
        notes += unknown_holidays_note(self.name, batch.time, self.clock, context.schedule)
        if len(self.batch) and not len(batch):
            notes.append(NO_SERIES)
        return found.select(ANOMALY_COLUMNS), notes

    def _selected(self, selection: Selection) -> SeriesBatch:
        if selection.needs_store:
            raise InputError(
                "The frame filters need a workspace. Add the data to one, or drop them."
            )
        batch = self.batch
        chosen = matches(batch.frames, selection.frame) & matches(batch.series, selection.series)
        if terms := tuple(selection.scope):
            dimensions = Dimensions.of(batch.frames, self.key, self.settings.dimensions)
            check_terms(terms, [dimensions])
            chosen &= matches(batch.frames, dimensions.chosen(terms, batch.frames))
        return batch.take(np.flatnonzero(chosen & matches([self.name], selection.observable)))


def _name_after(paths: list[str]) -> str:
    """The one file or folder that was given, or else the folder that holds the first."""
    path = Path(paths[0]).resolve()
    if len(paths) > 1 or not path.exists():
        return path.parent.name or "data"
    return (path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem) or "data"
