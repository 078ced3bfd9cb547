import numpy as np
import pytest
from pydantic import ValidationError

from engine.detect.pulse import PulseSettings, Readings, measure
from engine.detect.pulse.assemblers import DOWN, NORMAL, UNDECIDED, UP, assemble, assembly_sentence
from tests.support.pulses import DATES, batch_of, noise

SCORES = {"^": 2.0, "v": -3.0, ".": 1.0, "?": np.nan}


def readings_of(votes):
    scores = np.array([[SCORES[vote]] for vote in votes], dtype=np.float32)
    return Readings(batch_of([0]), PulseSettings().detectors, (True,) * 7, scores, ())


@pytest.mark.parametrize(
    ("votes", "settings", "verdict"),
    [
        ("^^^^...", {}, UP),
        ("^^^....", {}, NORMAL),
        ("^^^...?", {}, NORMAL),  # half is not more than half
        ("^^^..??", {}, UP),
        ("^^vv...", {}, NORMAL),  # they must agree on the direction
        ("vvvv^^^", {}, DOWN),
        ("^^?????", {}, UNDECIDED),
        ("^^?????", {"quorum": 2}, UP),
        ("???????", {"quorum": 0}, UNDECIDED),
        ("^^^....", {"vote_threshold": 3}, UP),
        ("^^.....", {"vote_threshold": 3}, NORMAL),
        ("^......", {"vote_threshold": 1}, UP),
        ("^^^^^^.", {"vote_threshold": 1.0}, NORMAL),
        ("^^^^^^?", {"vote_threshold": 1.0}, UP),
        ("^^^..??", {"vote_threshold": 0.6}, NORMAL),
        ("v??????", {"assembler": "logic_or"}, DOWN),
        ("^v.....", {"assembler": "logic_or"}, DOWN),  # the stronger of the two
        (".......", {"assembler": "logic_or"}, NORMAL),
        ("^^^^...", {"assembler": "SVM"}, UP),
    ],
)
def test_verdicts(votes, settings, verdict):
    assert assemble(readings_of(votes), PulseSettings(**settings)).tolist() == [verdict]


@pytest.mark.parametrize(
    ("votes", "words"),
    [
        ("vvv..??", ["3 of 5", "down", "needs 3"]),
        ("^??????", ["1 of 7"]),
        ("......?", ["None of 6"]),
    ],
)
def test_the_sentence_gives_the_count(votes, words):
    sentence = assembly_sentence(readings_of(votes), 0, PulseSettings())
    assert all(word in sentence for word in words)


def test_agreeing_detectors_are_named():
    names = readings_of("v?^..^v").agreeing(np.array([0, 0]), np.array([1, -1]))
    assert names.to_pylist() == ["sma+mad", "cusum_ewma_1+fence"]


def test_the_band_is_the_moving_averages():
    values = noise(100)
    expected, low, high = measure(batch_of(values), PulseSettings(), DATES).band()
    past = values[39:99]
    assert expected[99] == pytest.approx(past.mean())
    assert high[99] - low[99] == pytest.approx(6 * past.std(ddof=1))
    assert np.isnan(low[:20]).all() and not np.isnan(low[20:]).any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"detectors": ["grubs"]}, "Did you mean 'grubbs'"),
        ({"detectors": []}, "at least one"),
        ({"vote_threshold": 1.5}, "a share"),
        ({"vote_threshold": True}, "a share"),
        ({"vote_threshold": 3, "detectors": ["sma"]}, "only 1"),
        ({"sma": {"window": "al"}}, '"all"'),
        ({"grubbs": {"window": 5, "max_prev_outlier": 6}}, "at most"),
    ],
)
def test_a_bad_setting_gets_one_remedy(settings, words):
    with pytest.raises(ValidationError, match=words) as error:
        PulseSettings(**settings)
    assert error.value.error_count() == 1
