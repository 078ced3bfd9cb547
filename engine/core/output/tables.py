"""Turns the engine's tables, whose times are nanoseconds, into what people are given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.output.export import with_times
from engine.core.time.clock import Clock, Stamps

TIME_COLUMNS = ("time", "since", "until", "ended")


class Plotted(pd.DataFrame):
    """A result table with its Plotly chart in `.figure`."""

    _metadata = ["figure"]  # noqa: RUF012 - pandas' way to declare an attribute
    figure: Any


def with_figure(table: pd.DataFrame, figure: Any) -> Plotted:
    plotted = Plotted(table)
    plotted.figure, plotted.attrs = figure, table.attrs
    return plotted


def typed(table: pa.Table, clocks: Mapping[str, Clock]) -> pd.DataFrame:
    """The table with real times. Where zones differ, each time is a Timestamp in its own."""
    frame = table.to_pandas()
    groups = _rows_by_clock(table, clocks)
    zones = {clock.zone if clock.zoned else None for clock in groups}
    for column in set(TIME_COLUMNS) & set(table.column_names):
        time, is_null = _times(table, column)
        if len(zones) == 1:
            frame[column] = next(iter(groups)).index(time).where(~is_null)
            continue
        stamps = np.empty(len(time), dtype=object)
        for clock, rows in groups.items():
            stamps[rows] = clock.index(time[rows]).to_numpy(dtype=object)
        frame[column] = pd.Series(stamps, dtype=object).where(~is_null, pd.NaT)
    return frame


def as_text(table: pa.Table, clocks: Mapping[str, Clock]) -> pa.Table:
    """The table with its times as ISO 8601 text."""
    groups = _rows_by_clock(table, clocks)
    for column in set(TIME_COLUMNS) & set(table.column_names):
        time, is_null = _times(table, column)
        text = np.empty(len(time), dtype=object)
        for clock, rows in groups.items():
            text[rows] = clock.format(time[rows])
        position = table.column_names.index(column)
        table = table.set_column(position, column, pa.array(text, pa.string(), mask=is_null))
    return table


def _times(table: pa.Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """A column of times, and which of them are empty."""
    return table[column].fill_null(0).to_numpy(), table[column].is_null().to_numpy()


def _rows_by_clock(table: pa.Table, clocks: Mapping[str, Clock]) -> dict[Clock, np.ndarray]:
    distinct = list(dict.fromkeys(clocks.values())) or [Clock(Stamps.WALL)]
    if len(distinct) == 1 or not len(table):
        return {distinct[0]: np.arange(len(table))}
    names = table["observable"].combine_chunks().dictionary_encode()
    numbers = np.array([distinct.index(clocks[name]) for name in names.dictionary.to_pylist()])
    of_row = numbers[names.indices.to_numpy()]
    return {distinct[number]: np.flatnonzero(of_row == number) for number in np.unique(numbers)}


def for_export(table: pa.Table, clocks: Mapping[str, Clock], file_format: str) -> pa.Table:
    """The table with times as a format takes them.

    Parquet gets real times, if all share a zone; everything else gets ISO 8601 text, which
    Excel's writer turns into dates.
    """
    zones = {clock.zone if clock.zoned else None for clock in clocks.values()}
    if file_format != "parquet" or len(zones) != 1:
        return with_times(as_text(table, clocks), TIME_COLUMNS)
    stamp = pa.timestamp("ns", zones.pop())
    fields = [f.with_type(stamp) if f.name in TIME_COLUMNS else f for f in table.schema]
    return table.cast(pa.schema(fields))
