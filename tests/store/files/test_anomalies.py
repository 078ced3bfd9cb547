"""Replacing and revising a partition's anomalies."""

import numpy as np
import pyarrow as pa
import pytest

from engine.core.results.findings import FINDINGS, REVISIONS
from engine.core.selection import EARLIEST, LATEST
from engine.store.files.anomalies import Redone, replace_anomalies
from engine.store.files.parts import Content, Partition


def redo(partition, frame, start, settled_before, times, revisions=(), reach=LATEST):
    """Each finding lasts until its own time, with severity 50."""
    series = {"frame": frame, "series": "x", "kind": "gap"}
    found = [series | {"time": time, "until": time, "severity": 50} for time in times]
    amended = [series | dict(zip(["time", "until", "severity"], r, strict=True)) for r in revisions]
    redone = Redone(
        pa.table({"frame": [frame], "series": ["x"]}),
        np.array([start]),
        np.array([settled_before]),
        reach,
        pa.Table.from_pylist(found, FINDINGS),
        pa.Table.from_pylist(amended, REVISIONS),
    )
    return replace_anomalies(partition, redone, "token")


def rows(partition, content):
    return sorted(
        (row["frame"], row["time"], row["until"], row["severity"])
        for part in partition.holding(content)
        for row in partition.read(part).to_pylist()
    )


@pytest.fixture
def stored(tmp_path):
    partition = redo(Partition(tmp_path, "O", "folder", 0), "A", EARLIEST, 5, [1, 5, 9])
    return redo(partition, "B", EARLIEST, 5, [2, 5])


def test_later_revisions_win_and_leave_the_settled_part_alone(stored):
    after = redo(stored, "A", 8, 5, [10], [(5, 7, 80), (5, 6, None), (4, 99, 99)])
    assert rows(after, Content.PROVISIONAL) == [("A", 5, 6, 80), ("A", 10, 10, 50), ("B", 5, 5, 50)]
    assert after.holding(Content.ANOMALIES) == stored.holding(Content.ANOMALIES)


def test_going_back_reopens_a_settled_anomaly(stored):
    after = redo(stored, "A", 3, 1, [], [(1, 4, 60)], reach=1)
    assert rows(after, Content.PROVISIONAL) == [("A", 1, 4, 60), ("B", 5, 5, 50)]
    assert rows(after, Content.ANOMALIES) == [("B", 2, 2, 50)]


def test_a_finding_from_before_the_start_replaces_its_earlier_self(stored):
    assert redo(stored, "B", 8, 5, [5]) == stored
