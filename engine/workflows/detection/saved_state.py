"""The table in which a partition's checkpoints are saved: a row for each series, of raw bytes.

Beside the recent checkpoint lie the rows since, so that resuming reads no large part of values.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.results.findings import series_numbers
from engine.detect.checkpoints import Checkpoints
from engine.detect.memory import Bytes, Memory
from engine.store.files.index import KEY
from engine.store.files.parts import Partition
from engine.store.files.state import read_state, write_state


@dataclass(frozen=True)
class Saved:
    """For each series of a partition's index. One that was not saved is cold, with no rows."""

    found: Bools
    recent: Checkpoints
    since: SeriesBatch


def read_recent(partition: Partition, keys: pa.Table, stamp: str) -> Saved:
    frames, series = (keys[name].to_pylist() for name in KEY)
    none = np.zeros(len(keys) + 1, np.int64)
    since = SeriesBatch(frames, series, none, np.empty(0, np.int64), np.empty(0))
    table = read_state(partition, stamp, *KEY, "recent/", "since/")
    if table is None:
        return Saved(np.zeros(len(keys), bool), Checkpoints.cold(len(keys)), since)
    found, table = _in_order(table, keys)
    times, values = table["since/time"].combine_chunks(), table["since/value"].combine_chunks()
    lengths = np.zeros(len(keys), np.int64)
    lengths[found] = np.diff(times.offsets)
    time, value = np.array(times.flatten()), np.array(values.flatten())
    since = replace(since, offsets=offsets_of(lengths), time=time, value=value)
    return Saved(found, _checkpoints(table, "recent", found), since)


def read_older(partition: Partition, keys: pa.Table, stamp: str) -> Checkpoints:
    table = read_state(partition, stamp, *KEY, "older/")
    if table is None:
        return Checkpoints.cold(len(keys))
    found, table = _in_order(table, keys)
    return _checkpoints(table, "older", found)


def save(
    partition: Partition,
    recent: Checkpoints,
    older: Checkpoints,
    since: SeriesBatch,
    stamp: str,
    token: str,
) -> Partition:
    columns = {
        "frame": pa.array(since.frames, pa.string()),
        "series": pa.array(since.series, pa.string()),
        "since/time": pa.LargeListArray.from_arrays(since.offsets, since.time),
        "since/value": pa.LargeListArray.from_arrays(since.offsets, since.value),
    }
    for age, checkpoints in (("recent", recent), ("older", older)):
        columns |= {f"{age}/rows": checkpoints.rows, f"{age}/time": checkpoints.time}
        for name, part in checkpoints.memory.raw.items():
            if part.any():
                kind, buffers = pa.binary(part.shape[1]), [None, pa.py_buffer(part)]
                columns[f"{age}/memory/{name}"] = pa.Array.from_buffers(kind, len(part), buffers)
    return write_state(partition, pa.table(columns), stamp, token)


def _in_order(table: pa.Table, keys: pa.Table) -> tuple[Bools, pa.Table]:
    """Which of the keys the table has, and their rows."""
    if table.select(KEY).equals(keys):
        return np.ones(len(keys), bool), table
    rows = series_numbers(keys, table)
    return rows >= 0, table.take(rows[rows >= 0])


def _checkpoints(table: pa.Table, age: str, found: Bools) -> Checkpoints:
    def numbers(name: str) -> Ints:
        return np.array(table[f"{age}/{name}"].to_numpy())

    prefix = f"{age}/memory/"
    names = [name for name in table.column_names if name.startswith(prefix)]
    memory = Memory(len(table), {name.removeprefix(prefix): _bytes(table[name]) for name in names})
    saved = Checkpoints(numbers("rows"), numbers("time"), memory)
    if found.all():
        return saved
    checkpoints = Checkpoints.cold(len(found))
    checkpoints.put(found, saved)
    return checkpoints


def _bytes(column: pa.ChunkedArray) -> Bytes:
    """Arrow's own buffer, which is not to be written to."""
    records = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    size = records.type.byte_width
    flat = np.frombuffer(records.buffers()[1], np.uint8, len(records) * size, records.offset * size)
    return flat.reshape(len(records), size)
