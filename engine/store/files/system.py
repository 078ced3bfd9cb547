"""What the system layer found in an observable. It spans all frames, and lies in partition 0."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools
from engine.core.results.departures import DEPARTURES, SHARES, Ending
from engine.store.files.parts import SYSTEM, Content, Partition

_BASIS = b"basis"


def read_departures(home: Partition) -> pa.Table:
    return read_numbered_departures(home).select(DEPARTURES.names)


def read_numbered_departures(home: Partition) -> pa.Table:
    """With a `number` each: how many had ended before it, as checkpoints count them."""
    parts = home.holding(Content.DEPARTURES)
    table = home.read(parts[0]) if parts else DEPARTURES.empty_table()
    return table if "number" in table.column_names else numbered(table, 0)


def numbered(departures: pa.Table, first: int) -> pa.Table:
    return departures.append_column("number", pa.array(first + np.arange(len(departures))))


def lasts_until(departures: pa.Table, time: int) -> Bools:
    """Whether each is ongoing, or had a bad row at that time or later."""
    is_ongoing = departures["ending"].to_numpy() == Ending.NONE
    return np.asarray(is_ongoing | (departures["last"].to_numpy() >= time))


def write_departures(home: Partition, departures: pa.Table, token: str) -> Partition:
    part = home.write(Content.DEPARTURES, departures, token)
    return home.swap(home.holding(Content.DEPARTURES), [part])


def read_shares(home: Partition) -> pa.Table:
    parts = home.holding(Content.SHARES)
    return home.read(parts[0]) if parts else SHARES.empty_table()


def read_basis(home: Partition) -> dict[str, Any]:
    """What the results were made from, as `write_shares` was told. Empty if there are none."""
    return json.loads((read_shares(home).schema.metadata or {}).get(_BASIS, "{}"))


def write_shares(home: Partition, shares: pa.Table, basis: dict[str, Any], token: str) -> Partition:
    shares = shares.replace_schema_metadata({_BASIS: json.dumps(basis)})
    return home.swap(home.holding(Content.SHARES), [home.write(Content.SHARES, shares, token)])


def without_system(home: Partition) -> Partition:
    return home.swap([part for part in home.parts if part.content in SYSTEM], [])


def with_system_of(home: Partition, other: Partition) -> Partition:
    """One version of the partition, with the system layer's parts of another."""
    old, new = ([part for part in each.parts if part.content in SYSTEM] for each in (home, other))
    return home if old == new else home.swap(old, new)
