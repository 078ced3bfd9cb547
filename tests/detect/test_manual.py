"""However the rows are split into calls, the manual's detectors give every bit of one call."""

from itertools import pairwise

import numpy as np
import pytest

from engine.detect.manual import read_manual
from engine.detect.memory import Memory
from engine.detect.pulse import DETECTORS
from engine.detect.settings import DetectionSettings
from tests.support.pulses import DATES, batch_of, eventful, noise

T = np.arange(700)
RAMPS = np.interp(T, [0, 60, 160, 450, 520], [20, 20, 90, 90, 15]) + 19 * (T > 270) + noise(700)
BATCH = batch_of(RAMPS, [], eventful(), np.round(RAMPS[::-1] / 3), [3.0], RAMPS * 1e9)
CAUSAL = [name for name, each in DETECTORS.items() if each.history(each.options()).causal]


def read_in_calls(settings, cuts):
    """Each series is cut at the rows in its column of `cuts`."""
    memory, series = Memory(len(BATCH)), np.arange(len(BATCH))
    columns, changes = np.full((len(CAUSAL), 3, len(BATCH.time)), np.nan), {}
    edges = BATCH.offsets[:-1] + np.vstack([0 * series, *cuts, BATCH.lengths])
    for starts, stops in pairwise(edges):
        batch = BATCH.pieces(series, starts, stops)
        points = np.concatenate(list(map(np.arange, starts, stops)))
        manual = read_manual(batch, batch.value / 3, memory, settings, DATES)
        for detector, reading in enumerate(manual.readings.each if len(points) else ()):
            for row, measured in zip(columns[detector], reading, strict=True):
                row[points] = np.nan if measured is None else measured
        for kind, found in (("shift", manual.shifts), ("trend", manual.trends)):
            for k, row in enumerate(found.row):
                entry = {name: each[k] for name, each in vars(found).items() if name != "row"}
                changes[kind, batch.owners[row], batch.time[row]] = entry
        for owner, time, until in zip(*manual.earlier_trends, strict=True):
            changes["trend", owner, time]["until"] = until
    return columns, changes


@pytest.mark.parametrize("calls", [2, 9, 300])
@pytest.mark.parametrize("test_freq", [1, 7])
def test_any_split_gives_the_results_of_one_call(calls, test_freq):
    settings = DetectionSettings(
        pulse={"detectors": CAUSAL, "weekly_slots": {"training_weeks": 4}},
        mean_change={"test_freq": test_freq},
    )
    cuts = np.random.default_rng(calls).integers(0, BATCH.lengths + 1, (calls - 1, len(BATCH)))
    cuts = np.sort(cuts, axis=0)
    whole, split = read_in_calls(settings, []), read_in_calls(settings, cuts)
    assert {kind for kind, _, _ in whole[1]} == {"shift", "trend"}
    assert not np.isnan(whole[0][:, 0]).all(axis=1).any()
    np.testing.assert_array_equal(split[0], whole[0])
    assert split[1] == whole[1]


def test_a_running_trend_is_reported_even_without_new_rows():
    memory, settings, rising = Memory(1), DetectionSettings(), batch_of(RAMPS[:130])
    opened = read_manual(rising, rising.value, memory, settings, DATES).trends
    later = read_manual(batch_of([]), np.empty(0), memory, settings, DATES)
    assert np.ravel(later.earlier_trends).tolist() == [0, *rising.time[[opened.row[0], -1]]]
