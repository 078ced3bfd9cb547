"""Series that have broken other tools."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from engine.detect.pulse import PulseSettings, history, measure, votes
from engine.detect.pulse.assemblers import UNDECIDED, UP
from engine.detect.windows import moments
from tests.support.pulses import DATES, batch_of, noise, pulses


def test_a_jump_from_equal_values_is_a_pulse_though_the_mad_is_zero():
    values = [5] * 99 + [500]
    assert np.flatnonzero(pulses(values) == UP).tolist() == [99]
    settings = PulseSettings(detectors=["mad"])
    (vote,) = votes(measure(batch_of(values), settings, DATES), 99, settings)
    assert vote.verdict == "undecided" and "zero" in vote.sentence


@pytest.mark.parametrize("length", [31, 45, 200])
def test_a_spike_in_the_last_row_is_flagged(length):
    assert pulses(np.r_[noise(length - 1), 12])[-1] == UP


def test_a_missing_last_value_is_no_pulse():
    verdicts = pulses(np.r_[100 + np.resize([1, -1, 0.5], 99), np.nan])
    assert len(verdicts) == 99 and not (np.abs(verdicts) == 1).any()


def test_a_series_that_freezes_goes_quiet():
    assert not pulses(np.r_[noise(200), np.full(500, 0.3)])[200:].any()


@pytest.mark.parametrize("start", [0, 1e9])
def test_a_perfect_line_is_not_flagged_for_its_rounding(start):
    for name in ("least_squares", "neighbour_regression"):
        assert not (np.abs(pulses(start + 0.1 * np.arange(-50, 900), detectors=[name])) == 1).any()


@pytest.mark.parametrize("length", [0, 1, 14, 30])
def test_a_short_series_is_undecided_and_the_length_needed_is_known(length):
    assert (pulses(noise(length)) == UNDECIDED).all()
    needed = history(PulseSettings()).warm_up + 1
    assert np.flatnonzero(pulses(noise(needed)) != UNDECIDED).tolist() == [needed - 1]


HARD = {
    "1e9 leaves": np.r_[1 + noise(50) / 100, 1e9, 1 + noise(300, 1) / 100],
    "noise on 1e9": 1e9 + noise(300),
    "near 1e-8": 1e-8 * (1 + noise(300) / 10),
}


@pytest.mark.parametrize("values", HARD.values(), ids=HARD)
@pytest.mark.parametrize("window", [3, 30, 64])
def test_deviations_equal_a_two_pass_computation(values, window):
    windows = sliding_window_view(values.astype(np.longdouble), window)[:-1]
    mean, deviation = moments(values, np.array([0, len(values)]), window)
    np.testing.assert_allclose(mean[window:], windows.mean(axis=1), rtol=1e-13)
    np.testing.assert_allclose(deviation[window:], windows.std(axis=1, ddof=1), rtol=1e-9)


def test_a_huge_value_leaves_no_trace_once_it_is_out_of_every_window():
    values, settings = (
        HARD["1e9 leaves"],
        PulseSettings(detectors=["sma", "grubbs", "least_squares"]),
    )
    with_it = measure(batch_of(values), settings, DATES).scores[:, -200:]
    without = measure(batch_of(values[51:]), settings, DATES).scores[:, -200:]
    np.testing.assert_allclose(with_it, without, rtol=1e-6)
