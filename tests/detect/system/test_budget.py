import numpy as np
import pytest
from scipy.stats import gumbel_r

from engine.core.time.clock import MINUTE
from engine.detect.kernel import in_place
from engine.detect.system.budget import BUDGET, MONTH, Extrapolation, note_score
from engine.detect.system.records import SystemRules


def _feed(budgets, scores, tail, rules):
    for row in range(len(scores)):
        note_score(budgets[0], scores[row], row * MINUTE, tail, rules)


feed = in_place(_feed)


@pytest.mark.parametrize("budget", [0.3, 3.0])
def test_the_limit_is_the_score_that_chance_passes_so_often_in_a_month(budget):
    scores = gumbel_r.rvs(size=40_000, random_state=0)
    scores[::4000] = 100  # real faults
    state = np.zeros(1, BUDGET)
    feed(state, scores, Extrapolation(0.5, 0.9, 0.0), SystemRules(budget, 1.0, 5, 1440.0, False))
    assert state["limit"][0] == pytest.approx(gumbel_r.isf(budget * MINUTE / MONTH), rel=0.07)
    assert (state["ordered"][0] == np.sort(state["peaks"][0])).all()
