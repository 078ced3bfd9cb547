"""However the rows arrive, and whatever happens to the saved state, the anomalies are those of one
full run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import Workspace, scan
from engine.detect import pipeline, resuming
from engine.workflows.detection import by_checkpoint, run, task
from tests.support.desks import noise

FRAMES = ["Spiky", "Outage", "Steps", "Ramps", "Counter", "Holes", "Stops", "Late"]
LAYOUT = {"time": "Time", "key": "Frame"}


def eventful_rows(rng, daily):
    """A frame for each kind of trouble, with an amount and a rare count."""
    if daily:
        time = pd.bdate_range("2020-01-01", periods=600)
    else:
        days = pd.bdate_range("2024-03-04 09:00", periods=6, normalize=False)
        time = pd.DatetimeIndex(np.add.outer(days, pd.to_timedelta(range(200), "min")).ravel())
    n = len(time)

    def stretches(count, longest):
        inside = np.zeros(n, bool)
        for start in rng.integers(n // 6, n, count):
            inside[start : start + rng.integers(3, longest)] = True
        return inside

    rhythm = 100 + 20 * np.cos(np.arange(n) * 2 * np.pi / (5 if daily else 200))
    amount = dict(zip(FRAMES, rhythm + rng.normal(0, 4, (len(FRAMES), n)), strict=True))
    amount["Spiky"] *= np.where(rng.random(n) < 0.02, rng.uniform(2, 9, n), 1)
    amount["Outage"][stretches(4, 70)] = 0
    amount["Steps"] += 80 * stretches(3, 200)
    amount["Ramps"] += np.abs(np.arange(n) % 240 - 120) * 6
    amount["Counter"] = np.cumsum(amount["Counter"] * ~stretches(3, 40)) % (40 * n)
    absent = {
        "Holes": stretches(6, 60),
        "Stops": np.arange(n) > rng.integers(n // 2, n - 60),
        "Late": np.arange(n) < rng.integers(n // 3, n - 100),
    }
    tables = [
        pd.DataFrame(
            {"Time": time, "Frame": name, "Amount": values, "Errors": rng.poisson(0.2, n) * 1.0}
        )[~absent.get(name, np.zeros(n, bool))]
        for name, values in amount.items()
    ]
    return pd.concat(tables).sort_values("Time", kind="stable", ignore_index=True)


def updates(rng, rows):
    """New rows in steps large and small, among late, corrected and removed ones."""
    times, held = rows["Time"].unique(), rows[:0]
    large = rng.integers(1, len(times), 5)
    ends = np.unique([*large, *np.add.outer(large, rng.integers(1, 30, 2)).ravel(), len(times)])
    sent = 0
    for end in ends[ends <= len(times)]:
        new = rows[rows["Time"].between(times[sent], times[end - 1])]
        late = (rng.random(len(new)) < 0.002) | (new["Frame"] == rng.choice(FRAMES * 2 + [""] * 20))
        yield pd.concat([held, new[~late]])
        held, sent = new[late], end
        if rng.random() < 0.6:
            back = rng.choice([1, 10, 60, 250, end])
            recent = rows[rows["Time"].between(times[max(end - back, 0)], times[end - 1])]
            some = recent if back == 1 else recent.sample(3, random_state=rng)
            yield some.assign(Amount=some["Amount"] * rng.choice([3, np.nan]), Errors=np.nan)
    yield pd.concat([held, rows[-1:]]).drop_duplicates()


def harm_state(rng, workspace):
    for file in sorted(workspace.path.rglob("*-state-*")):
        data, choice = bytearray(file.read_bytes()), rng.random()
        if choice < 0.3:
            file.unlink()
        elif choice < 0.6:
            data[len(data) // 2] ^= 1
            file.write_bytes(data)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected.assign(observable="O"), check_exact=True)


def feed(workspace, rng, daily, expected_of, **options):
    """After each update, the stored anomalies must be those expected of the rows so far."""
    workspace.configure({"store": {"partitions": 3}})
    known = None
    for update in updates(rng, eventful_rows(rng, daily)):
        workspace.initializer.add("O", update, **LAYOUT, **options)
        known = pd.concat([known, update]).drop_duplicates(["Time", "Frame"], keep="last")
        if rng.random() < 0.15:
            harm_state(rng, workspace)
        if rng.random() < 0.2:
            workspace.detector.detect_frames(frame_filter=list(rng.choice(FRAMES, 3)))
        elif len(expected := expected_of(known)):
            assert_same(workspace.detector.detect_frames(), expected)
    return known


@pytest.fixture
def small_sizes(monkeypatch):
    """Short series then meet older checkpoints, pieces and groups."""
    monkeypatch.setattr(by_checkpoint, "OLDER_LAG", 120)
    monkeypatch.setattr(resuming, "PIECE_POINTS", 2500)
    monkeypatch.setattr(task, "_GROUP_POINTS", 3000)


@pytest.mark.parametrize("daily", [True, False], ids=["daily", "minutes"])
@pytest.mark.parametrize("seed", range(2))
def test_any_updates_give_the_rows_of_a_full_run(ws, tmp_path, monkeypatch, request, seed, daily):
    def in_one_call(rows):
        with monkeypatch.context() as patch:
            patch.setattr(resuming, "PIECE_POINTS", 10**9)
            return scan(rows, **LAYOUT)

    if seed:
        request.getfixturevalue("small_sizes")
    rows = feed(ws, np.random.default_rng([seed, daily]), daily, in_one_call)
    whole = Workspace(tmp_path / "whole")
    whole.initializer.add("O", rows, **LAYOUT)
    expected = whole.detector.detect_frames()
    assert {"pulse", "mean_change", "trend", "gap"} <= set(expected["kind"])
    assert_same(ws.detector.detect_frames(), expected)


@pytest.mark.parametrize(
    "pulse", [{"detectors": ["mad", "neighbour_regression"]}, {"sma": {"window": "all"}}]
)
def test_so_they_do_with_detectors_that_use_later_rows(ws, small_sizes, pulse):
    options = {"detection": {"pulse": pulse}}
    feed(ws, np.random.default_rng(7), True, lambda r: scan(r, **LAYOUT, **options), **options)


def test_unfinished_rows_wait_for_a_later_one(ws, monkeypatch):
    context_of = run.context_of
    monkeypatch.setattr(run, "context_of", lambda *a: replace(context_of(*a), unfinished=True))
    rows = noise(frames=2, days=300, spikes=0)
    rows.loc[298, "Count"], spike = 900, rows.loc[298, "Date"]

    def flagged():
        return ws.detector.detect_frames().query("value == 900")["time"].unique().tolist()

    ws.initializer.add("O", rows[rows["Date"] <= spike])
    assert flagged() == []
    ws.initializer.add("O", rows[-1:])  # of the other frame
    assert flagged() == [spike]
    ws.initializer.add("O", rows[-2:].assign(Count=[200, np.nan]))
    assert flagged() == []


@pytest.fixture
def judged(monkeypatch):
    """Gives the number of rows that were judged since it was last asked."""
    counts, judge = [], pipeline.judge

    def counting(batch, *rest, **more):
        counts.append(len(batch.time))
        return judge(batch, *rest, **more)

    monkeypatch.setattr(pipeline, "judge", counting)
    return lambda: sum(counts.pop() for _ in counts.copy())


def test_the_work_depends_on_how_far_back_a_change_lies(ws, judged):
    rows = noise(frames=1, days=20_000, start="1960-01-01")

    def cost(update):
        ws.initializer.add("O", update)
        ws.detector.run()
        return judged()

    assert cost(rows[:-30]) == 19_970
    assert max(cost(rows[row : row + 1]) for row in range(19_970, 20_000)) < 50
    assert cost(rows[-1:]) == 0
    assert cost(rows[-1:].assign(Count=1.0)) < 50
    assert 1000 < cost(rows[-1000:-999].assign(Count=1.0)) < 4200
    assert cost(rows[5:6].assign(Count=1.0)) == 20_000


def test_a_silence_grows_with_the_horizon_and_judges_no_old_rows(ws, judged):
    rows = noise(frames=["Stops", "Goes on"], days=300, spikes=0)
    ws.configure({"store": {"partitions": 5}})
    ws.initializer.add("O", rows.drop(range(250, 300)).drop(range(596, 600)))
    for row in range(596, 600):
        ws.initializer.add("O", rows.loc[[row]])
        judged()
        table = ws.detector.detect_frames(frame_filter=["Stops"])
        assert table.query("kind == 'gap'")["until"].tolist() == [rows.loc[row, "Date"]]
    assert judged() == 0


def test_state_from_other_code_is_rebuilt(ws, judged, monkeypatch):
    rows = noise(frames=1, days=500)
    ws.initializer.add("O", rows[:-1])
    ws.detector.run()
    monkeypatch.setattr(by_checkpoint, "source_digest", lambda: "another")
    ws.initializer.add("O", rows[-1:])
    ws.detector.run()
    assert judged() == 499 + 500


def test_a_backup_needs_no_state(ws, tmp_path, tapewatch):
    rows = noise()
    ws.initializer.add("O", rows[:-1])
    ws.detector.run()
    next(ws.path.rglob("*-state-*")).unlink()
    assert tapewatch("backup", tmp_path / "copy").status == 0
    copy = Workspace(tmp_path / "copy")
    copy.initializer.add("O", rows[-1:])
    assert_same(copy.detector.detect_frames(), scan(rows))
