"""A partition's index: a row for each series, with its size and how far detection has come."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.core.results.findings import series_numbers
from engine.core.selection import EARLIEST, LATEST
from engine.store.files.parts import Content, Partition

KEY = ["frame", "series"]
INDEX = pa.schema(
    [
        ("frame", pa.string()),
        ("series", pa.string()),
        ("points", pa.int64()),
        ("first", pa.int64()),
        ("last", pa.int64()),
        ("changed", pa.int64()),  # the earliest change since detection; LATEST if there is none
        ("fingerprint", pa.string()),  # of the settings and model that detection used
        ("lead_row", pa.int64()),  # the next detection needs history from this row,
        ("lead_time", pa.int64()),  # which has this time,
        ("block_time", pa.int64()),  # and leaves findings before this time as they are
        ("horizon", pa.int64()),  # the observable's newest time at the last detection
        ("unsaved", pa.int64()),  # the earliest change between saving state and that detection
        ("expired", pa.int64()),  # points that are no longer stored
    ]
)
_NEW_SERIES = {
    "points": 0,
    "first": LATEST,
    "last": EARLIEST,
    "changed": LATEST,
    "fingerprint": "",
    "lead_row": 0,
    "lead_time": EARLIEST,
    "block_time": EARLIEST,
    "horizon": EARLIEST,
    "unsaved": EARLIEST,
    "expired": 0,
}
_COMBINED_BY = {"points": np.add, "first": np.minimum, "last": np.maximum, "changed": np.minimum}


def read_index(partition: Partition) -> pa.Table:
    """Ordered by frame and series."""
    parts = partition.holding(Content.INDEX)
    index = partition.read(parts[0]) if parts else INDEX.empty_table()
    for name in INDEX.names[index.num_columns :]:  # an older format lacks them
        index = index.append_column(name, pa.repeat(_NEW_SERIES[name], len(index)))
    return index


def write_index(partition: Partition, index: pd.DataFrame | pa.Table, token: str) -> Partition:
    if isinstance(index, pd.DataFrame):
        index = pa.Table.from_pandas(index, INDEX, preserve_index=False).replace_schema_metadata()
    part = partition.write(Content.INDEX, index, token)
    return partition.swap(partition.holding(Content.INDEX), [part])


def apply_changes(index: pa.Table, changes: pa.Table) -> pa.Table:
    """`changes` has the points gained by each series, and its first, last and changed times."""
    if len(new := changes.select(KEY).filter(series_numbers(changes, index) < 0)):
        for name, value in _NEW_SERIES.items():
            new = new.append_column(name, pa.repeat(value, len(new)))
        index = pa.concat_tables([index, new]).sort_by([(name, "ascending") for name in KEY])
    rows = series_numbers(changes, index)
    combined = {
        name: combine(index[name].to_numpy()[rows], changes[name].to_numpy())
        for name, combine in _COMBINED_BY.items()
    }
    return with_values(index, rows, combined)


def with_values(
    index: pa.Table, which: Bools | Ints | slice, values: Mapping[str, Any]
) -> pa.Table:
    """The index with these series' entries replaced, in the named columns."""
    for name, value in values.items():
        column, field = index[name].to_numpy().copy(), INDEX.field(name)
        column[which] = value
        index = index.set_column(INDEX.get_field_index(name), field, pa.array(column, field.type))
    return index


def is_stale(index: pd.DataFrame | pa.Table, fingerprint: str) -> Bools:
    changed, used = index["changed"].to_numpy(), index["fingerprint"].to_numpy()
    return (changed != LATEST) | (used != fingerprint)
