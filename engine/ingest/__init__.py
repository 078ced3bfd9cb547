"""Files, SQL tables, raw transactions and DataFrames, each turned into one tidy table."""

from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from engine.core.key_columns import KeyColumns
from engine.core.progress import Progress, silent
from engine.ingest.dataframes import dataframe_points
from engine.ingest.files.pieces import first_rows
from engine.ingest.layout import Layout
from engine.ingest.reader import Cursor, SourceReading
from engine.ingest.request import Request
from engine.ingest.sampling import Enough, Sampler
from engine.ingest.settings import ConnectionSettings
from engine.ingest.sieve import NO_PAST, Past
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.statistics import register_statistic

__all__ = [
    "Layout",
    "SourceReading",
    "first_rows",
    "read_dataframe",
    "read_events_of",
    "read_source",
    "register_statistic",
]


def read_source(
    source: SourceSettings,
    *,
    timezone: str | None = None,
    base_dir: Path = Path(),
    connection: ConnectionSettings | None = None,
    cursor: Cursor | None = None,
    progress: Progress = silent,
    past: Past = NO_PAST,
    in_slices: bool = False,
    stored_key: KeyColumns | None = None,
) -> SourceReading:
    """A reading of a source. With an earlier one's cursor, it has only what may have changed."""
    if (kind := source.kind) is None:
        return SourceReading(source, timezone, lambda reader: iter(()), past)
    connection = connection or ConnectionSettings()
    request = Request(base_dir, connection, cursor, progress, in_slices, stored_key)
    source = _continuing(source, past)
    read = partial(kind.read, source, request)
    if kind.reads_strays_again:
        past = replace(past, set_aside=None)
    return SourceReading(source, timezone, read, past, kind.resumes_despite)


def read_events_of(
    source: SourceSettings,
    wanted: tuple[Container[str], int, int],
    limit: int,
    *,
    timezone: str | None,
    base_dir: Path,
    connection: ConnectionSettings,
    cursor: Cursor | None,
    past: Past,
) -> tuple[pd.DataFrame, bool]:
    """The rows of some frames from a first time to a last, and whether there may be more."""
    kind = source.kind
    assert kind
    source = _continuing(source, past)
    sampler = Sampler(source, timezone, past, kind.resumes_despite, wanted, limit)
    with suppress(Enough):
        list(kind.read(source, Request(base_dir, connection, cursor, silent), sampler))
    return sampler.rows, sampler.is_partial


def read_dataframe(
    table: pd.DataFrame | pd.Series,
    source: SourceSettings,
    *,
    timezone: str | None = None,
    frame: str = "All",
    past: Past = NO_PAST,
) -> SourceReading:
    """A reading of a table, whose index may hold the times. With no key, all is in `frame`."""
    source = _continuing(source, past)
    return SourceReading(source, timezone, partial(dataframe_points, table, frame), past)


def _continuing(source: SourceSettings, past: Past) -> SourceSettings:
    if not past.extent:
        return source
    return source.continuing(past.extent.first, past.extent.last, past.guesses_anew)
