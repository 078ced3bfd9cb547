"""A partition's saved state. It is a cache: whatever is wrong with it, it only counts as absent."""

import pyarrow as pa

from engine.core.errors import StoreError
from engine.store.files.parts import Content, Partition

_STAMP = b"stamp"


def read_state(
    partition: Partition, stamp: str, *prefixes: str, content: Content = Content.STATE
) -> pa.Table | None:
    """The columns whose names start so, if the state is whole and was written with this stamp."""
    parts = partition.holding(content)
    try:
        state = partition.read(parts[0], *prefixes) if parts else None
    except (StoreError, OSError):
        return None
    return state if state is not None and state.schema.metadata[_STAMP] == stamp.encode() else None


def write_state(
    partition: Partition, state: pa.Table, stamp: str, token: str, content: Content = Content.STATE
) -> Partition:
    part = partition.write(content, state.replace_schema_metadata({_STAMP: stamp}), token)
    return partition.swap(partition.holding(content), [part])
