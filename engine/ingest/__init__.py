"""Files, SQL tables, raw transactions and DataFrames, each turned into one tidy table."""

from functools import partial
from pathlib import Path

import pandas as pd

from engine.core.progress import Progress, silent
from engine.ingest.dataframes import dataframe_points
from engine.ingest.files.loading import first_rows
from engine.ingest.files.source import file_points
from engine.ingest.layout import Layout
from engine.ingest.reader import Cursor, SourceReading
from engine.ingest.settings import ConnectionSettings, SourceSettings
from engine.ingest.sieve import NO_PAST, Past
from engine.ingest.statistics import register_statistic

__all__ = [
    "Layout",
    "SourceReading",
    "first_rows",
    "read_dataframe",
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
) -> SourceReading:
    """With the cursor of an earlier reading, only what may have changed since is read."""
    if source.is_sql:
        from engine.ingest.sql.source import sql_points  # SQLAlchemy is slow to import

        default = connection or ConnectionSettings()
        # The cursor stops short of stray rows ahead of it, so they are fetched again.
        read = partial(sql_points, default, base_dir, cursor, progress)
        return SourceReading(source, timezone, read, Past(past.extent))
    return SourceReading(source, timezone, partial(file_points, base_dir, cursor, progress), past)


def read_dataframe(
    table: pd.DataFrame | pd.Series,
    source: SourceSettings,
    *,
    timezone: str | None = None,
    frame: str = "All",
    past: Past = NO_PAST,
) -> SourceReading:
    """An index of times counts as the time column. `frame` is used if no column is the key."""
    return SourceReading(source, timezone, partial(dataframe_points, table, frame), past)
