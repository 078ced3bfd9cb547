"""What every pulse detector promises, crossed with the list of detectors."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.batch import SeriesBatch
from engine.detect.pulse import DETECTORS, PulseSettings, measure, votes
from tests.support import slow_detectors
from tests.support.pulses import DATES, batch_of, eventful, noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:Duplicate values")

MODES = [(name, {}) for name in DETECTORS] + [
    (name, {"window": "all"})
    for name, detector in DETECTORS.items()
    if "window" in detector.options.model_fields
    and "all" in str(detector.options.model_fields["window"].annotation)
]


class Subject:
    def __init__(self, name, options):
        self.detector = DETECTORS[name]
        self.settings = PulseSettings(detectors=[name], **{self.detector.table: options})
        self.options = getattr(self.settings, self.detector.table)
        self.history = self.detector.history(self.options)

    def read(self, *series):
        return measure(batch_of(*series), self.settings, DATES)

    def scores(self, *series):
        return self.read(*series).scores[0]

    def verdicts(self, values):
        return self.read(values).verdicts()[0]


@pytest.fixture(params=MODES, ids=lambda mode: mode[0] + "-all" * bool(mode[1]), scope="module")
def subject(request):
    return Subject(*request.param)


def test_it_looks_no_further_ahead_than_it_declares(subject):
    values = eventful()
    whole = subject.scores(values)
    for cut in (90, 203, 399):
        settled = cut - subject.history.looks_ahead
        same = np.array_equal(subject.scores(values[:cut])[:settled], whole[:settled], True)
        assert same != subject.history.whole_series


def test_only_causal_detectors_are_on_by_default(subject):
    default = subject.detector.history(subject.detector.options())
    assert default.causal or not subject.detector.default


def test_series_in_one_batch_do_not_affect_each_other(subject):
    series = [eventful(seed=1) * 1e9, [], eventful(300, seed=2), [3.0], eventful(seed=3) * 1e-8]
    alone = np.concatenate([subject.scores(values) for values in series])
    np.testing.assert_array_equal(subject.scores(*series), alone)


@pytest.mark.parametrize("length", [0, 1, 2])
def test_a_tiny_series_is_undecided(subject, length):
    assert np.isnan(subject.scores(noise(length))).sum() == length


def test_it_abstains_in_warm_up_and_names_the_length_it_needs(subject):
    need = subject.history
    readings = subject.read(noise(need.warm_up))
    assert np.isnan(readings.scores).all()
    (vote,) = votes(readings, need.warm_up - 1, subject.settings)
    assert (vote.verdict, vote.score) == ("undecided", None)
    assert str(need.warm_up + need.whole_series) in vote.sentence


@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e9, 0), (1, 1e9)])
@pytest.mark.parametrize("whole_numbers", [False, True])
def test_it_is_free_of_units(subject, factor, shift, whole_numbers):
    values = np.round(eventful() / 4) if whole_numbers else eventful()
    verdicts = subject.verdicts(values)
    assert (verdicts == 1).any()
    np.testing.assert_array_equal(subject.verdicts(values * factor + shift), verdicts)


def test_missing_points_are_skipped(subject):
    values, time = eventful(), np.arange(400) * 86_400 * 10**9
    holes = np.arange(400) % 37 == 5
    holed = np.where(holes, np.resize([np.nan, np.inf, -np.inf], 400), values)
    without = measure(SeriesBatch.single(values[~holes], time[~holes]), subject.settings, DATES)
    np.testing.assert_array_equal(subject.scores(holed), without.scores[0])


@pytest.mark.parametrize("value", [0.0, 0.1, 1e9 + 0.3, -1e-8])
def test_equal_values_are_no_anomaly(subject, value):
    assert not (np.abs(subject.scores(np.full(1000, value))) > 1).any()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_huge_spike_is_flagged_in_its_direction(subject, sign):
    values = noise(400)
    values[350] = sign * 1000
    assert subject.verdicts(values)[350] == sign


def test_every_point_gets_a_sentence_that_matches_its_verdict(subject):
    readings = subject.read(np.r_[eventful(), np.full(90, 7.0), 8, 7, 7, 7, 7])
    names = {1: "up", -1: "down", 0: "normal", -128: "undecided"}
    for row, verdict in enumerate(readings.verdicts()[0]):
        (vote,) = votes(readings, row, subject.settings)
        assert vote.verdict == names[verdict]
        assert vote.sentence.endswith(".") and not {"nan", "inf"} & set(vote.sentence.split())
        if vote.score is not None:
            assert (abs(vote.score) > vote.limit) == (verdict != 0)
            assert ("later points" in vote.sentence) != subject.history.causal


# The forest is random: test_reference_values.py compares it with scikit-learn's.
@pytest.mark.parametrize(("name", "options"), [m for m in MODES if m[0] != "isolation_forest"])
def test_it_agrees_with_its_slow_reference(name, options):
    subject = Subject(name, options)
    values = eventful() + noise(400, seed=9) / 100
    expected = getattr(slow_detectors, subject.detector.name)(values, subject.options)
    scores = subject.scores(values)
    np.testing.assert_array_equal(np.isnan(scores), np.isnan(expected))
    np.testing.assert_array_equal(np.abs(scores) > 1, np.abs(expected) > 1)
    if subject.detector.name != "grubbs":  # whose score is on another scale than G
        np.testing.assert_allclose(scores, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["sma", "mad", "fence"])
@given(st.lists(st.integers(-4, 4), min_size=12, max_size=30), st.integers(3, 11))
def test_sliding_windows_of_any_size_cope_with_ties(name, numbers, window):
    subject, values = Subject(name, {"window": window}), np.array(numbers, dtype=float)
    with np.errstate(all="ignore"):
        expected = getattr(slow_detectors, name)(values, subject.options)
    finite = np.isfinite(expected)
    np.testing.assert_allclose(subject.scores(values)[finite], expected[finite], 1e-5, 1e-6)


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, key) for name, d in DETECTORS.items() for key in d.options.model_fields],
)
def test_every_option_changes_the_scores(name, key):
    default = DETECTORS[name].options.model_fields[key].default
    other = {bool: not default, int: default // 2 or 1, float: default / 2}[type(default)]
    hourly = np.arange(800) * 3600 * 10**9 * 21 + (np.arange(800) % 3) * 120 * 10**9
    length = 40 if key == "min_length" else 800
    batch = SeriesBatch.single(eventful(800)[:length], hourly[:length])
    first, second = (
        measure(batch, Subject(name, options).settings, DATES).scores
        for options in ({}, {key: other})
    )
    assert not np.array_equal(first, second, equal_nan=True)


def test_the_docs_have_its_row(subject):
    page = Path(__file__).parents[3] / "docs/methods/detectors.md"
    detector = subject.detector
    assert f"| `{detector.name}` | {detector.title} | {detector.rule} |" in page.read_text("utf-8")


def test_loading_the_settings_imports_no_compiler():
    code = (
        "import sys, engine.detect.changes.mean_change, engine.detect.changes.trend\n"
        "from engine.detect.pulse import PulseSettings\n"
        "PulseSettings()\n"
        "print({'numba', 'sklearn', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
