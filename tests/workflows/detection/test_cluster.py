"""A real scheduler and two worker processes on loopback, with the catalog in MariaDB."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest

from engine import Workspace
from engine.core.errors import SourceError
from tests.support.desks import CHECKOUT, noise

pytest.importorskip("distributed", reason="Install the `cluster` extra.")


@pytest.fixture
def cluster(tmp_path):
    from distributed import Client

    with ExitStack() as processes:

        def launch(*words):
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(command, cwd=CHECKOUT, stderr=subprocess.DEVNULL)
            processes.callback(process.wait)
            processes.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = launch("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        workers = [launch("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_gives_the_local_rows_if_a_worker_dies_and_gives_up_after_the_last(
    ws, tmp_path, database, cluster, monkeypatch
):
    address, workers = cluster
    rows = noise(frames=200, days=400)
    local = Workspace(tmp_path / "local")
    local.initializer.add("O", rows)
    expected = local.detector.detect_frames()

    ws.configure({"store": {"catalog_url": database.url}})
    ws.initializer.add("O", rows)
    ws.detector.run(scheduler=address)
    pd.testing.assert_frame_equal(ws.analyzer.get_anomaly_records(), expected, check_exact=True)

    def kill_a_worker(task, done, total):
        if done == 2:
            workers[0].kill()

    assert ws.detector.run(flush=True, scheduler=address, progress=kill_a_worker).recomputed == 200
    assert workers[0].wait() != 0
    pd.testing.assert_frame_equal(ws.analyzer.get_anomaly_records(), expected, check_exact=True)

    def kill_the_last(task, done, total):
        if done == 1:
            monkeypatch.setattr("engine.workflows.detection.cluster._PATIENCE", 1)
            workers[1].kill()

    with pytest.raises(SourceError, match="lost all its workers"):
        ws.detector.run(flush=True, scheduler=address, progress=kill_the_last)
    assert ws.detector.run().recomputed == 0  # the lock is free, and the results stand
