"""Published figures, and other people's implementations."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import IsolationForest

from engine.core.batch import SeriesBatch
from engine.core.time.clock import HOUR, MINUTE, Clock, Stamps
from engine.detect.pulse import PulseSettings, measure, votes
from engine.detect.pulse.cusum_ewma_2 import chart
from engine.detect.pulse.neighbour_regression import neighbour_lines
from tests.support.pulses import DATES, batch_of, eventful, noise, pulses

WEEKLY = PulseSettings(detectors=["weekly_slots"])


@pytest.mark.parametrize(("shift", "run_length"), [(0, 510), (1, 13.9)])
def test_cusum_ewma_2_has_the_published_run_lengths(shift, run_length):
    z = noise(int(4000 * run_length)) + shift
    signals = np.abs(chart(z, np.zeros_like(z), np.ones_like(z), 0.25, 20.18)) > 1
    assert len(z) / signals.sum() == pytest.approx(run_length, rel=0.04)


def test_neighbour_regression_gives_the_published_table():
    values = [131.8246875, 87.87, 46.0496875, 8.75, -23.4815625, -51.48, -76.28125]
    values += [-97.7175, -113.59375, -127, -135.7846875, -144.25, -149.9534375, -151.5]
    published = [
        (-8.072265625, 11.53810345, -0.102407118),
        (-36.92554688, 11.58527116, -0.089119167),
        (-61.78222656, 11.21849345, -0.075613854),
        (-82.89015625, 10.32442158, -0.063181215),
        (-100.7435547, 9.639655553, -0.051804826),
        (-115.0700781, 8.938657961, -0.040908472),
    ]
    batch = SeriesBatch.single(values, (1656690610 + 300 * np.arange(14)) * 10**9)
    table = np.transpose(neighbour_lines(batch.value, batch.time, batch.offsets, 4, 4))
    np.testing.assert_allclose(table[4:10], published, rtol=0, atol=1e-6)
    assert np.isnan(table[:4]).all() and np.isnan(table[10:]).all()


def test_neighbour_regression_cleans_a_spike_against_real_time():
    minutes = np.array([0, 1, 2, 7, 8, 20, 21, 22, 40, 41, 42])
    values = 2.0 * minutes + 100 * (minutes == 20)
    settings = PulseSettings(detectors=["neighbour_regression"])
    readings = measure(SeriesBatch.single(values, minutes * MINUTE), settings, DATES)
    assert "cleaned value is 40." in votes(readings, 5, settings)[0].sentence
    assert readings.band()[0][5] == pytest.approx(40)
    assert readings.agreeing(np.array([5]), np.array([1])).to_pylist() == ["neighbour_regression*"]


def test_weekly_slots_are_quiet_for_four_years_and_find_a_planted_outlier():
    i = np.arange(208 * 2016)
    values = 750 + 500 * np.sin(2 * np.pi * i / 288 - np.pi / 2)
    values += np.random.default_rng(0).uniform(-20, 20, len(i))
    values[419_000] += 100
    verdicts = measure(SeriesBatch.single(values, i * 5 * MINUTE), WEEKLY, DATES).verdicts()[0]
    assert verdicts[419_000] == 1
    assert (np.abs(verdicts) == 1).sum() - 1 < 10
    assert (verdicts == -128).sum() == 32 * 2016


def test_weekly_slots_follow_the_local_clock_through_its_change_and_through_holes():
    times = pd.date_range("2016-04-01", "2017-04-20", freq="h", tz="Europe/Berlin", unit="ns")
    times = times[noise(len(times)) < 2]
    batch = SeriesBatch.single(100.0 * (times.hour == 9), times.asi8)
    local, utc = Clock(Stamps.INSTANTS, "Europe/Berlin"), Clock(Stamps.INSTANTS)
    assert np.nanmax(np.abs(measure(batch, WEEKLY, local).scores)) == 0
    assert np.nanmax(np.abs(measure(batch, WEEKLY, utc).scores)) > 0.5


def test_a_slots_first_value_of_zero_is_a_value():
    settings = PulseSettings(detectors=["weekly_slots"], weekly_slots={"training_weeks": 2})
    batch = SeriesBatch.single([0, 10, 5], np.arange(3) * 168 * HOUR)
    # After 0 and 10 the mean is 1, and the variance 0.9 × 0.1 × 10² = 9.
    assert measure(batch, settings, DATES).scores[0, 2] == pytest.approx(4 / (3.5 * 3))


@pytest.mark.parametrize("values", [eventful(1000), np.exp(noise(120)), np.round(3 * noise(600))])
def test_isolation_forest_scores_as_scikit_learns_does(values):
    forest = IsolationForest(n_estimators=300, random_state=0).fit(values[:, None])
    strange = -forest.score_samples(values[:, None])
    strange = (strange - strange.min()) / (np.quantile(strange, 0.99) - strange.min())
    settings = PulseSettings(detectors=["isolation_forest"], isolation_forest={"trees": 2000})
    scores = measure(batch_of(values), settings, DATES).scores[0]
    np.testing.assert_allclose(scores, strange * np.sign(values - np.median(values)), atol=0.07)


def test_the_vote_finds_known_days_in_dax_volumes(public_data):
    def pulse_days(path):
        table = pd.read_csv(path).dropna()
        return set(table["Date"][pulses(table["Volume"]) == 1])

    days = {
        path.name.split(".")[0]: pulse_days(path) for path in public_data("dax-daily").iterdir()
    }
    assert "2015-09-21" in days["VOW3"] and "2016-02-23" in days["DB1"]
    for day in ("2015-08-24", "2016-06-24"):
        assert sum(day in found for found in days.values()) >= 24
