"""The `classic` preset gives the rows that the first release gave. Never change what is in 1/.

The files are simulated: noise with spikes, dips, steps, ramps, rare counts and missing rows.
"""

from pathlib import Path

import pandas as pd
import pytest

from engine import scan

FOLDER = Path(__file__).with_name("1")
each_file = pytest.mark.parametrize("name", ["daily", "minutes"])


def assert_as_recorded(found, name):
    times = ["time", "since", "until"]
    recorded = pd.read_csv(FOLDER / f"{name}-classic.csv", parse_dates=times)
    assert set(recorded["kind"]) == {"pulse", "mean_change", "trend"}
    pd.testing.assert_frame_equal(found[recorded.columns], recorded, check_dtype=False, rtol=1e-9)


@each_file
def test_a_scan_finds_the_recorded_anomalies(name):
    assert_as_recorded(scan(FOLDER / f"{name}.csv", preset="classic"), name)


@each_file
def test_a_workspace_finds_them_too_when_the_rows_come_in_two_parts(name, ws):
    rows = pd.read_csv(FOLDER / f"{name}.csv", parse_dates=["time"])
    is_early = rows["time"] < rows["time"].quantile(0.7)
    ws.initializer.add("Simulated", rows[is_early], preset="classic")
    ws.detector.run()
    ws.initializer.add("Simulated", rows[~is_early])
    assert_as_recorded(ws.detector.detect_frames(), name)
