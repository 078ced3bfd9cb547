"""What the system layer found in an observable. It spans all frames, and lies in partition 0."""

import json
from typing import Any

import pyarrow as pa

from engine.core.results.departures import DEPARTURES, SHARES
from engine.store.files.parts import SYSTEM, Content, Partition

_BASIS = b"basis"


def read_departures(home: Partition) -> pa.Table:
    parts = home.holding(Content.DEPARTURES)
    return home.read(parts[0]) if parts else DEPARTURES.empty_table()


def read_shares(home: Partition) -> pa.Table:
    parts = home.holding(Content.SHARES)
    return home.read(parts[0]) if parts else SHARES.empty_table()


def read_basis(home: Partition) -> dict[str, Any]:
    """What the results were made from, as `write_system` was told. Empty if there are none."""
    return json.loads((read_shares(home).schema.metadata or {}).get(_BASIS, "{}"))


def write_system(
    home: Partition,
    departures: pa.Table | None,
    shares: pa.Table,
    basis: dict[str, Any],
    token: str,
) -> Partition:
    """With no `departures`, the stored ones stay."""
    tables = {Content.SHARES: shares.replace_schema_metadata({_BASIS: json.dumps(basis)})}
    if departures is not None:
        tables[Content.DEPARTURES] = departures
    for content, table in tables.items():
        home = home.swap(home.holding(content), [home.write(content, table, token)])
    return home


def without_system(home: Partition) -> Partition:
    return home.swap([part for part in home.parts if part.content in SYSTEM], [])


def with_system_of(home: Partition, other: Partition) -> Partition:
    """One version of the partition, with the system layer's parts of another."""
    old, new = ([part for part in each.parts if part.content in SYSTEM] for each in (home, other))
    return home if old == new else home.swap(old, new)
