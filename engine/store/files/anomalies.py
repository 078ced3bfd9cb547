"""Writes a partition's anomalies. The few that may still change lie in a small part of their own,
so that a new row rewrites no more than that."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.results.findings import FINDINGS, REVISIONS, revised, same_findings, series_numbers
from engine.core.selection import LATEST
from engine.store.files.parts import Content, Partition, small_neighbours, time_slices


@dataclass(frozen=True)
class Redone:
    """Series that were judged again, and what came of it."""

    keys: pa.Table
    start: Ints  # for each, the time from which its stored anomalies are replaced
    settled_before: Ints  # for each, the time from which its anomalies are provisional
    reach: int  # the earliest time at which one that is not provisional may change
    findings: pa.Table
    revisions: pa.Table

    @classmethod
    def for_good(cls, keys: pa.Table, start: Ints, findings: pa.Table) -> "Redone":
        """With nothing to revise, and nothing provisional."""
        never, reach = (
            np.full(len(keys), LATEST),
            int(np.append(start, findings["time"]).min(initial=LATEST)),
        )
        return cls(keys, start, never, reach, findings, REVISIONS.empty_table())


def replace_anomalies(partition: Partition, redone: Redone, token: str) -> Partition:
    reached = [part for part in partition.holding(Content.ANOMALIES) if part.last >= redone.reach]
    old = partition.holding(Content.PROVISIONAL)
    stored = [partition.read(part) for part in reached + old]
    table = pa.concat_tables([*stored, redone.findings])
    found_from = len(table) - len(redone.findings)
    time, number = table["time"].to_numpy(), series_numbers(table, redone.keys)

    # The entries that are appended serve the series that were not redone, whose number is -1.
    keep = time < np.append(redone.start, LATEST)[number]
    provisional = time >= np.append(redone.settled_before, LATEST)[number]
    provisional |= (number < 0) & (np.arange(len(table)) >= sum(part.rows for part in reached))
    if keep[found_from:].any():  # a silence may begin before closed hours that were already seen
        again = same_findings(table[:found_from], redone.findings.filter(keep[found_from:]))
        keep[again[again >= 0]] = False
    keep[found_from:] = True
    table, provisional = revised(table.filter(keep), redone.revisions), provisional[keep]

    if reached or not provisional.all():
        partition = _settle(partition.swap(reached, []), table.filter(~provisional), token)
        table = table.filter(provisional)
    if old and stored[-1].equals(table):
        return partition
    new = [partition.write(Content.PROVISIONAL, table, token)] if len(table) else []
    return partition.swap(old, new)


def _settle(partition: Partition, table: pa.Table, token: str) -> Partition:
    earlier = sorted(partition.holding(Content.ANOMALIES), key=lambda part: part.last)
    small = small_neighbours(earlier, len(table))
    table = pa.concat_tables([*map(partition.read, small), table])
    slices = time_slices(table["time"].to_numpy())
    new = [
        partition.write(Content.ANOMALIES, table.filter(slices == number), token)
        for number in np.flatnonzero(np.bincount(slices))
    ]
    return partition.swap(small, new)


def replace_relations(partition: Partition, findings: pa.Table, token: str) -> Partition:
    """Relations span frames, so they are found apart from the rest and replaced whole."""
    old = partition.holding(Content.RELATIONS)
    table = findings.select(FINDINGS.names).cast(FINDINGS)
    if old and partition.read(old[0]).equals(table):
        return partition
    new = [partition.write(Content.RELATIONS, table, token)] if len(table) else []
    return partition.swap(old, new)
