"""Reading and detecting with no workspace."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.output.tables import typed
from engine.core.output.words import NO_SERIES, too_short_note
from engine.core.patterns import matches
from engine.core.progress import Progress, silent
from engine.core.selection import Selection
from engine.core.time.clock import Clock, Stamps, fraction_digits
from engine.core.vocabulary import ANOMALY_COLUMNS
from engine.settings import ObservableSettings, resolve_observable
from engine.workflows.loading.sources import (
    Data,
    is_table,
    observable_table,
    open_source,
    path_list,
    zone_of,
)
from engine.workflows.site.arguments import FILTERS, selection_from

_ORDER = ("time", "frame", "series", "kind", "direction", "detectors")


@dataclass(frozen=True)
class UnstoredObservable:
    """An observable that was read into memory and belongs to no workspace."""

    name: str
    settings: ObservableSettings
    clock: Clock
    batch: SeriesBatch
    notes: tuple[str, ...]


def scan(data: Data, **options: Any) -> pd.DataFrame:
    """The anomalies in a DataFrame, or in files, folders and globs. Nothing is stored.

    `options` are the keys of an observable's settings and of its source: `time`, `key`, `values`,
    `timezone`, `calendar`, `preset`, `detection` and so on. They may also be a `selection` or its
    fields, such as `alerts_only`. What was guessed, skipped or too short is in `attrs["notes"]`.
    """
    selection = selection_from({name: options.pop(name) for name in FILTERS if name in options})
    loose = read_loose(data, options)
    table, notes = scan_loose(loose, selection)
    anomalies = typed(table, {loose.name: loose.clock})
    anomalies.attrs["notes"] = [*loose.notes, *notes]
    return anomalies


def read_loose(
    data: Data, options: dict[str, Any], progress: Progress = silent
) -> UnstoredObservable:
    table, name = observable_table(options), "data"
    if not is_table(data):
        table["source"]["paths"] = paths = path_list(data)
        name = _name_after(paths)
    settings = resolve_observable(table, "Options")
    settings = settings.model_copy(update={"timezone": settings.timezone or zone_of(data)})
    reading = open_source(settings, data, Path(), None, None, progress)
    rows = list(reading.batches)
    batch = SeriesBatch.join([SeriesBatch.from_rows(some) for some in rows])
    clock = settings.clock(rows[0].stamps if rows else Stamps.WALL, fraction_digits(batch.time))
    return UnstoredObservable(name, settings, clock, batch, tuple(reading.notes))


def selected_series(loose: UnstoredObservable, selection: Selection) -> SeriesBatch:
    batch = loose.batch
    chosen = matches(batch.frames, selection.frame) & matches(batch.series, selection.series)
    return batch.take(np.flatnonzero(chosen & matches([loose.name], selection.observable)))


def scan_loose(
    loose: UnstoredObservable, selection: Selection, progress: Progress = silent
) -> tuple[pa.Table, list[str]]:
    """The anomaly table with times in nanoseconds, and notes on it."""
    from engine.detect.pipeline import Context, find_anomalies, minimum_length

    if selection.needs_store:
        raise InputError("The frame filters need a workspace. Add the data to one, or drop them.")
    batch, detection = selected_series(loose, selection), loose.settings.detection
    context = Context(loose.clock, loose.settings.schedule, ())
    found = find_anomalies(batch, detection, context, progress=progress)

    keep = selection.window(loose.clock).contains(found["time"].to_numpy())
    keep &= matches(found["kind"], selection.kinds or None)
    keep &= matches(found["direction"], [selection.direction] if selection.direction else None)
    keep &= ~(found["severity"].to_numpy() < selection.min_severity)
    found = found.filter(pc.and_(keep, found["alert"]) if selection.alerts_only else keep)
    found = found.sort_by([(column, "ascending") for column in _ORDER])
    found = found.append_column("observable", pa.repeat(loose.name, len(found)))
    found = found.append_column("label", pa.nulls(len(found), pa.string()))
    notes = too_short_note(loose.name, batch.lengths, minimum_length(detection))
    if len(loose.batch) and not len(batch):
        notes.append(NO_SERIES)
    return found.select(ANOMALY_COLUMNS), notes


def _name_after(paths: list[str]) -> str:
    """The one file or folder that was given, or else the folder that holds the first."""
    path = Path(paths[0]).resolve()
    if len(paths) > 1 or not path.exists():
        return path.parent.name or "data"
    return (path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem) or "data"
