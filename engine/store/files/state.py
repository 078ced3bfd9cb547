"""A partition's saved state. It is a cache: whatever is wrong with it, it only counts as absent."""

import pyarrow as pa

from engine.core.errors import StoreError
from engine.store.files.parts import Content, Partition

_STAMP = b"stamp"


def read_state(partition: Partition, stamp: str, *prefixes: str) -> pa.Table | None:
    """The columns whose names start so, if the state is whole and was written with this stamp."""
    parts = partition.holding(Content.STATE)
    try:
        state = partition.read(parts[0], *prefixes) if parts else None
    except (StoreError, OSError):
        return None
    return state if state is not None and state.schema.metadata[_STAMP] == stamp.encode() else None


def write_state(partition: Partition, state: pa.Table, stamp: str, token: str) -> Partition:
    part = partition.write(Content.STATE, state.replace_schema_metadata({_STAMP: stamp}), token)
    return partition.swap(partition.holding(Content.STATE), [part])
