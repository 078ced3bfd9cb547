"""Turns what a caller hands in, files or a DataFrame and loose options, into a reading."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias
from zoneinfo import available_timezones

import pandas as pd

from engine.core.errors import InputError
from engine.core.key_columns import KeyColumns
from engine.core.progress import Progress
from engine.ingest import SourceReading, read_dataframe, read_source
from engine.ingest.settings import ConnectionSettings
from engine.ingest.sieve import NO_PAST, Past
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.strays import Extent
from engine.settings import ObservableSettings
from engine.store.observables import StoredObservable
from engine.workflows.loading.passwords import recalled

Data: TypeAlias = (
    pd.DataFrame | pd.Series | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
)


def is_table(data: Data | None) -> bool:
    return isinstance(data, pd.DataFrame | pd.Series)


def path_list(data: Data) -> list[str]:
    paths = data if isinstance(data, list | tuple) else [data]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("Give a file, a folder or a glob, a list of them, or a DataFrame.")
    return [str(path) for path in paths]


def zone_of(data: Data | None) -> str | None:
    """The named zone that a DataFrame's times carry, which Arrow's instants would forget."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        return None
    columns = data.dtypes if isinstance(data, pd.DataFrame) else []
    levels = data.index.dtypes if isinstance(data.index, pd.MultiIndex) else [data.index.dtype]
    zones = {str(getattr(kind, "tz", "")) for kind in (*columns, *levels) if kind.kind == "M"}
    zone = zones.pop() if len(zones) == 1 else ""
    return zone if zone and zone in available_timezones() else None


def open_source(
    observable: ObservableSettings,
    data: Data | None,
    base_dir: Path,
    connection: ConnectionSettings | None,
    cursor: Any,
    progress: Progress,
    stored: StoredObservable | None = None,
    in_slices: bool = False,
) -> SourceReading:
    past = past_of(stored)
    if is_table(data):
        return read_dataframe(data, observable.source, timezone=observable.timezone, past=past)
    return read_source(
        with_password(observable.source),
        timezone=observable.timezone,
        base_dir=base_dir,
        connection=connection,
        cursor=cursor,
        progress=progress,
        past=past,
        in_slices=in_slices,
        stored_key=_key(stored),
    )


def with_password(source: SourceSettings) -> SourceSettings:
    if source.url and not source.password_env:
        return source.model_copy(update={"url": recalled(source.url)})
    return source


def _key(stored: StoredObservable | None) -> KeyColumns | None:
    if stored is None or not len(stored.index):
        return None
    return KeyColumns.from_json((stored.bookmark or {}).get("key"))


def past_of(stored: StoredObservable | None) -> Past:
    if stored is None:
        return NO_PAST
    index, extent = stored.index, None
    if len(index):
        first, last = int(index["first"].min()), int(index["last"].max())
        extent = Extent(first, last, times=int(index["points"].max()))
    return Past(extent, (stored.bookmark or {}).get("set_aside"), guesses_anew(stored))


def guesses_anew(stored: StoredObservable) -> bool:
    return bool(stored.bookmark.get("guesses_anew")) if stored.bookmark else True
