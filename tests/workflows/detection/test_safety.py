"""Kills, races and full disks, with real processes."""

import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest

from engine import Workspace
from tests.support.databases import on_both_servers
from tests.support.desks import CHECKOUT, noise, start

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Needs POSIX signals and limits.")

# Dies without any clean-up at the nth call of a function, to hit each moment on purpose.
DIE_AT = """
import importlib, os, signal, sys
module, name, nth = sys.argv.pop(1).split(":")
module, calls = importlib.import_module(module), []
real = getattr(module, name)
def fatal(*arguments):
    result = real(*arguments)
    calls.append(name)
    if len(calls) == int(nth):
        os.kill(os.getpid(), signal.SIGKILL)
    return result
setattr(module, name, fatal)
from engine.cli import run
run()
"""
MOMENTS = ["os:fsync:1", "os:fsync:7", "engine.store.runs:_switch_parts:1"]


def state(workspace):
    workspace = Workspace(workspace.path)
    points = [status.points for status in workspace.browser.observables()]
    return points, workspace.analyzer.get_anomaly_records().to_csv()


@pytest.fixture
def outdated(ws, tmp_path):
    """Detected, with more rows waiting in its source; and the state that they lead to."""
    rows, file = noise(frames=40, days=200), tmp_path / "rows.csv"
    rows[rows["Date"] < "2020-05-01"].to_csv(file, index=False)
    ws.initializer.add("O", file)
    ws.detector.run()
    rows.to_csv(file, index=False)
    twin = Workspace(shutil.copytree(ws.path, tmp_path / "twin"))
    twin.initializer.update()
    twin.detector.run()
    return ws, state(twin)


@pytest.mark.parametrize("command", ["update", "detect"])
def test_a_killed_run_leaves_the_old_state_and_the_next_succeeds(outdated, command):
    ws, wanted = outdated
    if command == "detect":
        ws.initializer.update()
    before, files = state(ws), set(ws.path.rglob("*.parquet"))
    for moment in MOMENTS:
        words = [sys.executable, "-c", DIE_AT, moment, "--workspace", ws.path, command]
        assert subprocess.run(words, cwd=CHECKOUT).returncode == -9
        assert state(ws) == before
    assert [run.status for run in ws.browser.runs(3)] == ["interrupted"] * 3
    assert set(ws.path.rglob("*.parquet")) == files
    ws.initializer.update()
    ws.detector.run()
    assert state(ws) == wanted


def test_runs_at_once_take_turns_while_readers_see_whole_states(outdated):
    ws, wanted = outdated
    before = state(ws)
    ws.initializer.update()
    runs = [start(ws, *words) for words in (["detect"], ["update"], ["detect", "--flush"])]
    seen = set()
    while any(run.poll() is None for run in runs):
        seen.add(state(ws)[1])
        time.sleep(0.1)
    assert [(run.communicate(), run.returncode)[1] for run in runs] == [0, 0, 0]
    assert seen <= {before[1], wanted[1]}
    assert state(ws) == wanted


@pytest.mark.parametrize("limit", [1_000, 200_000], ids=["catalog", "parquet"])
def test_a_full_disk_is_one_clear_line_and_loses_nothing(ws, tmp_path, limit):
    import resource

    file = tmp_path / "rows.csv"
    noise(frames=1).to_csv(file, index=False)
    ws.initializer.add("O", file)
    ws.detector.run()
    before = state(ws)
    noise(frames=1, days=90_000, start="1900-01-01").to_csv(file, index=False)

    run = start(
        ws, "update", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    (line,) = run.communicate()[1].splitlines()
    assert run.returncode == 1 and "space" in line
    assert state(ws) == before
    assert ws.initializer.update()[0].added > 80_000


def test_a_backup_made_during_runs_restores(outdated, tmp_path, tapewatch):
    ws, wanted = outdated
    ws.initializer.update()
    before = state(ws)
    ws.accounts.add("reader", "viewer", "long enough")
    run = start(ws, "detect")
    assert tapewatch("backup", tmp_path / "copy").status == 0
    run.communicate()
    shutil.rmtree(ws.path)

    restored = Workspace(tmp_path / "copy")
    assert state(restored) in (before, wanted)
    assert restored.accounts.sign_in("reader", "long enough")
    restored.detector.run()
    assert state(restored) == wanted


@on_both_servers
def test_a_backup_of_a_servers_catalog_opens_without_the_server(
    orders, database, tmp_path, tapewatch
):
    orders.configure({"store": {"catalog_url": database.url}})
    assert tapewatch("backup", tmp_path / "copy").status == 0
    assert tapewatch("backup", tmp_path / "copy").status == 2
    restored = Workspace(tmp_path / "copy")
    assert restored.settings.store.catalog_url is None
    pd.testing.assert_frame_equal(
        restored.analyzer.get_anomaly_records(), orders.analyzer.get_anomaly_records()
    )
