import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.batch import SeriesBatch
from engine.store.files import parts, upsert
from engine.store.files.index import read_index
from engine.store.files.parts import Content, Partition
from engine.store.files.values import read_values

POINTS = st.dictionaries(
    st.tuples(st.sampled_from(["a", "B", "é"]), st.sampled_from("xy"), st.integers(-5, 30)),
    st.sampled_from([0.0, 1.0, 2.5, math.nan]),
    max_size=25,
)


@pytest.fixture(autouse=True, scope="module")
def tiny_parts():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "PART_ROWS", 16)
        patch.setattr(parts, "ROW_GROUP", 5)
        yield


def as_batch(points):
    return SeriesBatch.join(
        [
            SeriesBatch([frame], [series], np.array([0, 1]), np.array([time]), np.array([value]))
            for (frame, series, time), value in sorted(points.items())
        ]
    )


def as_points(batch):
    return [
        ((r["frame"], r["series"], r["time"]), r["value"]) for r in batch.as_table().to_pylist()
    ]


@given(st.lists(POINTS, min_size=1, max_size=5))
def test_a_partition_behaves_like_a_dictionary(tmp_path_factory, updates):
    partition, expected = Partition(tmp_path_factory.mktemp("store"), "O", "folder", 0), {}
    for points in updates:
        before = expected
        expected = {k: v for k, v in (before | points).items() if not math.isnan(v)}
        partition, tally = upsert.upsert(partition, as_batch(points), "run")
        assert tally == upsert.Tally(
            added=len(expected.keys() - before.keys()),
            corrected=sum(before[k] != expected[k] for k in before.keys() & expected.keys()),
            removed=len(before.keys() - expected.keys()),
        )
        assert upsert.upsert(partition, as_batch(points), "run")[0] == partition

    assert as_points(read_values(partition)) == sorted(expected.items())
    assert as_points(read_values(partition, [("a", "y")], 3, 20)) == sorted(
        (k, v) for k, v in expected.items() if k[:2] == ("a", "y") and 3 <= k[2] <= 20
    )
    for row in read_index(partition).to_pylist():
        times = [time for *key, time in expected if key == [row["frame"], row["series"]]]
        assert row["points"] == len(times)
        assert not times or (row["first"], row["last"]) == (min(times), max(times))


def test_daily_appends_leave_few_files_and_old_ones_alone(tmp_path):
    partition = Partition(tmp_path, "O", "folder", 0)
    for day in range(100):
        before = partition.holding(Content.VALUES)
        partition, _ = upsert.upsert(partition, as_batch({("a", "x", day): 1.0}), "run")
    assert len(partition.holding(Content.VALUES)) <= 100 // 8 + 4
    assert partition.holding(Content.VALUES)[:5] == before[:5]
