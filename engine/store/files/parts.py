"""Parts: the immutable Parquet files, and the partitions that they make up."""

import os
import secrets
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from engine.core.arrays import Ints
from engine.core.errors import StoreError
from engine.core.output.files import explaining_write_errors, sync_folder
from engine.store.files.table_cache import TableCache

ROW_GROUP = 65_536  # the least that is read to open one series
PART_ROWS = 1_000_000  # about the most that is rewritten to change one row

_at_hand = TableCache()


class Content(StrEnum):
    VALUES = "values"
    INDEX = "index"
    ANOMALIES = "anomalies"
    PROVISIONAL = "provisional"  # the anomalies that new rows may still change
    RELATIONS = "relations"
    STATE = "state"  # what detection remembers; only a cache
    DEPARTURES = "departures"  # what the system layer found
    SHARES = "shares"  # of the traffic, by frame
    SYSTEM_STATE = "system_state"


FOUND = (Content.ANOMALIES, Content.PROVISIONAL, Content.RELATIONS)
SYSTEM = (Content.DEPARTURES, Content.SHARES, Content.SYSTEM_STATE)
CACHES = (Content.STATE, Content.SYSTEM_STATE)


@dataclass(frozen=True)
class Part:
    path: str  # relative to the store's folder
    content: Content
    rows: int
    first: int
    last: int
    checksum: int


@dataclass(frozen=True)
class Partition:
    """The frames of one observable that hash alike. Changing one gives a new `Partition`."""

    root: Path
    observable: str
    folder: str
    number: int
    parts: tuple[Part, ...] = ()

    def holding(self, content: Content) -> list[Part]:
        """In time order. Parts of values never overlap in time."""
        return sorted((p for p in self.parts if p.content is content), key=lambda p: p.first)

    def swap(self, old: Iterable[Part], new: Iterable[Part]) -> "Partition":
        gone = set(old)
        return replace(self, parts=(*(p for p in self.parts if p not in gone), *new))

    def file(self, part: Part) -> Path:
        """The part's file, known to hold what was written."""
        path = self.root / part.path
        try:
            status = path.stat()
            problem = _checksum(path, status.st_mtime_ns, status.st_size) != part.checksum
        except OSError:
            raise self._damaged(part, "is missing or unreadable") from None
        if problem:
            raise self._damaged(part, "is damaged")
        return path

    def read(self, part: Part, *prefixes: str) -> pa.Table:
        """All columns, or those whose names start so."""
        path = self.file(part)
        if (table := _at_hand.get((part, *prefixes))) is None:
            with open_parquet(path) as file:
                names = [name for name in file.schema_arrow.names if name.startswith(prefixes)]
                table = file.read(names or None, use_threads=False)
            _at_hand.offer((part, *prefixes), table)
        return table

    def write(self, content: Content, table: pa.Table, token: str) -> Part:
        """Write and sync a new file. `token` names the run, so that a failed one can be swept."""
        path = f"{self.folder}/{token}-{self.number}-{content}-{secrets.token_hex(4)}.parquet"
        encoded = _encode(table, content)
        target = self.root / path
        with explaining_write_errors(target):
            target.parent.mkdir(exist_ok=True)
            with target.open("wb") as file:
                file.write(encoded)
                file.flush()
                os.fsync(file.fileno())
        first = last = 0
        if len(table) and "time" in table.column_names:
            first, last = pc.min_max(table["time"]).as_py().values()
        part = Part(path, content, len(table), first, last, zlib.crc32(encoded))
        _at_hand.offer((part,), table)
        return part

    def sync(self) -> None:
        sync_folder(self.root / self.folder)

    def _damaged(self, part: Part, problem: str) -> StoreError:
        if part.content in (Content.VALUES, Content.INDEX):
            remedy = "`tapewatch update --flush` and then `tapewatch detect`"
        else:
            remedy = "`tapewatch detect --flush`"
        return StoreError(
            f"{self.root / part.path}, which holds {part.content} of {self.observable!r}, "
            f"{problem}. Rebuild it with {remedy}, or restore a backup; labels are kept."
        )


def open_parquet(path: Path, dictionaries: Sequence[str] | None = None) -> pq.ParquetFile:
    """For reading on the caller's thread alone."""
    return pq.ParquetFile(path, pre_buffer=False, read_dictionary=dictionaries)


def partition_numbers(frames: Iterable[str], partitions: int) -> Ints:
    return np.array([zlib.crc32(frame.encode()) % partitions for frame in frames], dtype=np.int64)


def time_slices(time: Ints) -> Ints:
    """For each row, the part it goes to, so that parts are of even size and split no time."""
    count = -(-len(time) // PART_ROWS)
    if count < 2:
        return np.zeros(len(time), dtype=np.int64)
    ranks = np.arange(1, count) * len(time) // count
    return np.searchsorted(np.unique(np.partition(time, ranks)[ranks]), time, side="right")


def small_neighbours(earlier: list[Part], rows: int) -> list[Part]:
    """The parts just before that are worth absorbing, so that daily updates leave few files."""
    absorbed: list[Part] = []
    for part in reversed(earlier):
        if part.rows > 2 * rows or part.rows + rows > PART_ROWS:
            break
        absorbed.insert(0, part)
        rows += part.rows
    return absorbed


def _encode(table: pa.Table, content: Content) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        row_group_size=ROW_GROUP,
        compression="snappy",
        write_statistics=content not in (Content.INDEX, *CACHES),  # these are read whole
        use_dictionary=[field.name for field in table.schema if field.type == pa.string()],
        column_encoding={
            field.name: "DELTA_BINARY_PACKED" for field in table.schema if field.name == "time"
        }
        or None,
    )
    return sink.getvalue()


@lru_cache(maxsize=16_384)
def _checksum(path: Path, modified: int, size: int) -> int:
    """The last two arguments only key the cache: a file is read again if it has changed."""
    return zlib.crc32(path.read_bytes())
