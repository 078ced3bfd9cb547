"""The scorers on cases that are small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.yardstick import baseline, events, nab, situations, venue


def test_an_event_counts_once_and_other_alerts_are_false():
    labels = np.zeros(200)
    labels[[50, 51, 58, 120]] = 1
    assert events.events(labels) == [(50, 58), (120, 120)]
    # Row 10 is among the first 15%, 47 is within the slack, and 124 just beyond it.
    tally = events.tally(labels, np.array([10, 47, 55, 90, 124]))
    assert tally.tolist() == [1, 2, 2]
    assert events.score([tally])["f1"] == pytest.approx(2 / 5)


@pytest.mark.parametrize(("alerts", "standard"), [([], 0), ([50], 100), ([20, 50, 55], 94.5)])
def test_the_nab_score_of_one_window(alerts, standard):
    """A false alert costs 0.11 of the 2 points that lie between silence and perfection."""
    case = nab.Case("a", "group", pd.DataFrame(index=range(100)), [(50, 59)])
    assert nab.score([case], {"a": np.array(alerts, int)})["standard"] == pytest.approx(standard)


def test_the_baseline_flags_a_spike():
    values = 100 + np.sin(np.arange(100))
    values[70] = 150
    assert baseline.vote(values).tolist() == [70]


def test_the_planted_faults_score_in_full_and_a_repeat_is_needless():
    rows, planted = venue.simulate(1, sessions=venue.LEARNING + 2, members=8)
    truth = pd.DataFrame(
        [
            (fault.start, fault.end, ", ".join(map("=".join, fault.scope.items())))
            for fault in planted
            if fault.scope
        ],
        columns=["time", "ended", "scope"],
    )
    assert len(truth) == 4
    perfect = venue.score(rows, planted, truth)
    assert [perfect[name] for name in ("f1", "named", "end_timed")] == [1, 1, 1]
    repeated = venue.score(rows, planted, pd.concat([truth, truth[:1]], ignore_index=True))
    assert (repeated["f1"], repeated["needless_per_session"]) == (8 / 9, 0.5)


def test_a_situation_complains_of_what_is_missed_and_what_is_false():
    case = situations.control_daily_spike(np.random.default_rng(0))
    case.never = [("2024-11-01", "2024-11-30")]
    right, wrong = (pd.DataFrame({"time": [pd.Timestamp(t)]}) for t in ("2024-10-08", "2024-11-05"))
    assert situations.complaints(case, right) == []
    assert situations.complaints(case, wrong) == ["missed 2024-10-08", "1 false"]
