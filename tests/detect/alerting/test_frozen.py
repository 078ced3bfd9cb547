import numpy as np
import pytest

from engine.core.time.clock import DAY, MINUTE
from tests.support.series import DAILY, INTRADAY, every, found, noise


def gaps(time, context, value=None):
    value = noise(len(time)) if value is None else value
    return found(value, time, context).query("kind == 'gap'")


@pytest.mark.parametrize("seed", range(5))
def test_values_that_repeat_by_habit_are_not_frozen(seed):
    random, days = np.random.default_rng(seed), every(DAY, 3000)
    assert gaps(days, DAILY, random.poisson(0.05, 3000)).empty
    assert gaps(days, DAILY, np.repeat(noise(600, seed=seed), 5)).empty


def test_a_frozen_value_spans_its_run():
    value, time = noise(900), every(MINUTE, 900)
    value[500:700] = 100
    (gap,) = gaps(time, INTRADAY, value).itertuples()
    assert (gap.since, gap.until, gap.detectors, gap.alert) == (
        time[500],
        time[699],
        "frozen",
        True,
    )
