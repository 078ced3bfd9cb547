"""A partition's index: a row for each series, with its size and how far detection has come."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from engine.core.arrays import Bools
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
}
_COMBINED_BY = dict.fromkeys(_NEW_SERIES, "first") | {
    "points": "sum",
    "first": "min",
    "last": "max",
    "changed": "min",
}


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


def apply_changes(index: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """`changes` has the points gained by each series, and its first, last and changed times."""
    blank = {name: value for name, value in _NEW_SERIES.items() if name not in changes}
    both = pd.concat([index, changes.assign(**blank)])
    return both.groupby(KEY, as_index=False).agg(_COMBINED_BY)


def with_values(index: pa.Table, which: Bools | slice, values: Mapping[str, Any]) -> pa.Table:
    """The index with these series' entries replaced, in the named columns."""
    for name, value in values.items():
        column, field = index[name].to_numpy().copy(), INDEX.field(name)
        column[which] = value
        index = index.set_column(INDEX.get_field_index(name), field, pa.array(column, field.type))
    return index


def is_stale(index: pd.DataFrame | pa.Table, fingerprint: str) -> Bools:
    changed, used = index["changed"].to_numpy(), index["fingerprint"].to_numpy()
    return (changed != LATEST) | (used != fingerprint)
