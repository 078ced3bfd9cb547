"""The everyday cases of the yardstick hold, on a seed that no constant was fitted on."""

import numpy as np
import pytest

from benchmarks.yardstick import situations


@pytest.mark.parametrize("make", situations.CASES, ids=lambda make: make.__name__)
def test_the_situation_holds(make):
    case = make(np.random.default_rng(7))
    assert situations.complaints(case, situations.alerts_of(case)) == []
