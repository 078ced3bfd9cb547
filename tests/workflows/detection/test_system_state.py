"""However the rows arrive, the incidents are those of one full run, and none opens in hindsight."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from engine import Workspace
from engine.detect.system import checkpoints, columns
from engine.store.files import parts
from engine.workflows.detection import system as system_run
from tests.support.systems import KEY, at, during, incidents_of, plant, system


def troubled(seed):
    rows = system(seed, days=5, members=6)
    plant(rows, "Orders", 0, at(2, "10:00"), at(2, "10:40"), Product="EQ")
    plant(rows, "Latency", 1.3, at(3, "09:30"), at(3, "12:00"), Gateway="GW2")
    plant(rows, "Orders", 4, at(3, "11:00"), at(3, "11:10"))
    plant(rows, "Latency", 3, at(4, "12:30"), at(5, "00:00"), Member="M2")
    return rows[~during(rows, at(4, "10:00"), at(4, "10:30"), Member="M5")]


@pytest.mark.parametrize("seed", range(2))
def test_any_updates_give_the_incidents_of_a_full_run(ws, tmp_path, monkeypatch, seed):
    rows, random = troubled(seed), np.random.default_rng(seed)
    times = rows["Time"].unique()
    large = random.integers(1, len(times), 5)
    ends = np.unique([*large, *(large + 1), *(large + 30), len(times)])
    with monkeypatch.context() as patch:  # so that few rows meet all the boundaries
        patch.setattr(checkpoints, "OLDER_LAG", 100)
        patch.setattr(columns, "_CELLS", 5000)
        patch.setattr(parts, "PART_ROWS", 8000)
        ws.configure({"store": {"partitions": 3}})
        sent, held = 0, rows[:0]
        for end in ends[ends <= len(times)]:
            new = rows[rows["Time"].between(times[sent], times[end - 1])]
            recent = new["Time"] >= times[max(end - random.choice([1, 40, 150]), 0)]
            wrong = new[recent].sample(3, random_state=random)
            ws.initializer.add("Flow", pd.concat([held, new]), time="Time", key=KEY)
            ws.initializer.add("Flow", wrong.assign(Orders=9999.0), time="Time", key=KEY)
            ws.detector.detect_frames(frame_filter="GW1" if random.random() < 0.3 else None)
            if random.random() < 0.3:
                for file in ws.path.rglob(f"*-{random.choice(['system_state', 'departures'])}-*"):
                    file.write_bytes(b"damaged")
            sent, held = end, wrong
        incidents_of(ws, held)
    whole = Workspace(tmp_path / "whole")
    assert len(incidents_of(whole, rows)) == 5
    tables = (each.incidents.table(minor=True) for each in (ws, whole))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_later_rows_never_move_or_remove_an_opening(ws):
    rows, opened = troubled(0), []
    known = incidents_of(Workspace(ws.path.with_name("whole")), rows)["time"].tolist()
    for time in known:
        for last in (time - pd.Timedelta("1min"), time, time + pd.Timedelta("2min")):
            opened.append(incidents_of(ws, rows[rows["Time"] <= last])["time"].tolist())
            assert opened[-1] == [each for each in known if each <= last]


def test_a_new_minute_reads_only_that_minute(ws, monkeypatch):
    rows = troubled(0)
    newest, read = rows["Time"].max(), []
    incidents_of(ws, rows[rows["Time"] < newest])
    original = system_run.read_in_time_order

    def watched(*arguments):
        for window in original(*arguments):
            read.extend(time for batch in window.batches for time in batch.time)
            yield window

    monkeypatch.setattr(system_run, "read_in_time_order", watched)
    incidents_of(ws, rows[rows["Time"] == newest])
    assert set(read) == {newest.value}


def test_new_frames_do_not_make_it_start_over(ws, tmp_path, monkeypatch):
    rows, read = troubled(0), []
    births = {
        at(2, "12:00"): {"Member": "M6"},
        at(3, "10:30"): {"Gateway": "GW2", "Member": "M1"},  # into a fault that is under way
        at(4, "09:10"): {"Member": "M3", "Product": "FUT"},
    }
    for birth, scope in births.items():
        rows = rows[~during(rows, at(0, "00:00"), birth, **scope)]
    original = system_run.read_in_time_order

    def watched(partitions, first, *rest):
        read.append(first)
        return original(partitions, first, *rest)

    monkeypatch.setattr(system_run, "read_in_time_order", watched)
    for since, until in pairwise([at(0, "00:00"), *births, at(5, "00:00")]):
        incidents_of(ws, rows[rows["Time"].between(since, until, "right")])
    assert all(first > birth.value for first, birth in zip(read[1:], births, strict=True))
    whole = Workspace(tmp_path / "whole")
    assert len(incidents_of(whole, rows)) == 5
    pd.testing.assert_frame_equal(*(each.incidents.table(minor=True) for each in (ws, whole)))
