"""Tables that are handed in from Python."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from engine.core.errors import InputError
from engine.ingest.cells.text import Column, plain_column, python_column
from engine.ingest.layout import find_layout
from engine.ingest.points import Points
from engine.ingest.reader import Reader
from engine.ingest.table import Table, check_width, named_columns
from engine.ingest.tidy import tidy

_ORIGIN = "The DataFrame"


def dataframe_points(
    data: pd.DataFrame | pd.Series, frame: str, reader: Reader
) -> Iterator[Points]:
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise InputError(
            f"A {type(data).__name__} cannot be read. Hand in a DataFrame or a Series."
        )
    if not len(data):
        raise InputError(f"{_ORIGIN} has no rows. Hand in one that has.")
    source = reader.source
    table = _as_table(data, frame)
    if isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex):
        index = next(iter(table.columns))
        if not source.time or (len(source.time) == 1 and not table.find(source.time[0])):
            source = source.model_copy(update={"time": (index,)})
    reader.layout = find_layout([table], source, reader.log, reader.guesses_anew)
    for name in source.values:
        table.require(name)
    tidied = tidy(table, reader.layout, source, reader.timezone, reader.log)
    reader.key = tidied.key
    reader.notice(table, reader.layout, tidied.points)
    yield from reader.finished(tidied.points)


def _as_table(data: pd.DataFrame | pd.Series, frame: str) -> Table:
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    check_width(_ORIGIN, data.shape[1])
    names, cells = [], []
    for number, name in enumerate(data.index.names):
        level = data.index.get_level_values(number)
        if name not in data.columns and (name or not pd.api.types.is_integer_dtype(level)):
            dated = isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)
            names.append(name or ("time" if dated else f"level_{number}"))
            cells.append(_column(level.to_series()))
    for name, column in data.items():
        names.append(" ".join(map(str, name)) if isinstance(name, tuple) else name)
        cells.append(_column(column))
    return Table(_ORIGIN, frame, named_columns(names, cells), range(len(data)), "row")


def _column(cells: pd.Series) -> Column:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if cells.dtype != object:
        try:
            array = pa.array(cells, from_pandas=True)
            return plain_column(pa.chunked_array([array]) if isinstance(array, pa.Array) else array)
        except (pa.ArrowException, TypeError):
            pass  # sparse or complex numbers, or categories of mixed types
    return python_column(cells.astype(object).where(cells.notna(), None).tolist())
