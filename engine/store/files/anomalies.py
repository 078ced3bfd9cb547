"""Writes a partition's anomalies."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.results.findings import FINDINGS
from engine.core.selection import LATEST
from engine.store.files.index import KEY
from engine.store.files.parts import Content, Partition, time_slices

_STARTS = pa.schema([("frame", pa.string()), ("series", pa.string()), ("start", pa.int64())])


def replace_anomalies(
    partition: Partition, redone: pd.DataFrame, findings: pa.Table, token: str
) -> Partition:
    """Put `findings` in place of the stored ones of each `redone` series from its `start` on."""
    earliest = int(redone["start"].min())
    starts = pa.Table.from_pandas(redone, _STARTS, preserve_index=False)
    old = [part for part in partition.holding(Content.ANOMALIES) if part.last >= earliest]
    kept = []
    for part in old:
        table = partition.read(part).join(starts, KEY, use_threads=False)
        is_settled = pc.less(table["time"], table["start"].fill_null(LATEST))
        kept.append(table.filter(is_settled).select(FINDINGS.names).cast(FINDINGS))
    table = pa.concat_tables([*kept, findings.select(FINDINGS.names).cast(FINDINGS)])
    slices = time_slices(table["time"].to_numpy())
    new = [
        partition.write(Content.ANOMALIES, table.filter(slices == number), token)
        for number in np.flatnonzero(np.bincount(slices))
    ]
    return partition.swap(old, new)


def replace_relations(partition: Partition, findings: pa.Table, token: str) -> Partition:
    """Relations span frames, so they are found apart from the rest and replaced whole."""
    old = partition.holding(Content.RELATIONS)
    table = findings.select(FINDINGS.names).cast(FINDINGS)
    if old and partition.read(old[0]).equals(table):
        return partition
    new = [partition.write(Content.RELATIONS, table, token)] if len(table) else []
    return partition.swap(old, new)
