"""An observable's files at one moment. The record never changes, so no reader sees a mix."""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import sqlalchemy as sa

from engine.core.selection import EARLIEST
from engine.core.time.clock import Stamps
from engine.store.catalog import schema
from engine.store.files.index import KEY, read_index
from engine.store.files.parts import Content, Part, Partition, partition_numbers


@dataclass(frozen=True, eq=False)
class StoredObservable:
    name: str
    partitions: tuple[Partition, ...]
    stamps: Stamps | None = None  # until it has rows
    digits: int = 0
    bookmark: Any = None  # where the next update picks up
    notes: tuple[str, ...] = ()
    error: str | None = None
    updated_at: float | None = None
    detected_at: float | None = None
    kept_from: int = EARLIEST  # earlier rows have expired, but for those that people's work needs

    @classmethod
    def empty(cls, root: Path, name: str, partitions: int) -> "StoredObservable":
        # The folder is not named after the observable, whose name may be any text.
        folder = secrets.token_hex(6)
        return cls(name, tuple(Partition(root, name, folder, n) for n in range(partitions)))

    @cached_property
    def index(self) -> pd.DataFrame:
        """A row for each series that has points, by frame and name. Callers must not change it."""
        table = pa.concat_tables(map(read_index, self.partitions))
        index = table.sort_by([(column, "ascending") for column in KEY]).to_pandas()
        return index[index["points"] > 0].reset_index(drop=True)

    @property
    def horizon(self) -> int:
        """The newest time in any series."""
        return int(self.index["last"].to_numpy().max(initial=EARLIEST))

    def partitions_of(self, frames: Iterable[str] | None) -> list[Partition]:
        if frames is None:
            return list(self.partitions)
        numbers = set(partition_numbers(frames, len(self.partitions)).tolist())
        return [self.partitions[number] for number in sorted(numbers)]

    def with_partitions(self, changed: Iterable[Partition]) -> "StoredObservable":
        by_number = {partition.number: partition for partition in (*self.partitions, *changed)}
        return replace(self, partitions=tuple(by_number.values()))

    def named(self, name: str) -> "StoredObservable":
        partitions = tuple(replace(partition, observable=name) for partition in self.partitions)
        return replace(self, name=name, partitions=partitions)

    def as_row(self) -> dict[str, Any]:
        row = {field.name: getattr(self, field.name) for field in fields(self)}
        return row | {"folder": self.partitions[0].folder, "partitions": len(self.partitions)}


def read_observables(connection: sa.Connection, root: Path) -> dict[str, StoredObservable]:
    parts = defaultdict(list)
    for row in connection.execute(schema.parts.select().where(schema.parts.c.retired_at.is_(None))):
        parts[row.observable, row.partition].append(
            Part(row.path, Content(row.content), row.rows, row.first, row.last, row.checksum)
        )
    return {
        row.name: StoredObservable(
            row.name,
            tuple(
                Partition(root, row.name, row.folder, number, tuple(parts[row.name, number]))
                for number in range(row.partitions)
            ),
            Stamps(row.stamps) if row.stamps else None,
            row.digits,
            row.bookmark,
            tuple(row.notes),
            row.error,
            row.updated_at,
            row.detected_at,
            EARLIEST if row.kept_from is None else row.kept_from,
        )
        for row in connection.execute(schema.observables.select())
    }
