import numpy as np
import pytest
from scipy import optimize, sparse

from engine.detect.learning.svm import _solve


@pytest.mark.parametrize("one_class", [False, True])
def test_the_fit_minimises_the_hinge_loss_around_the_plain_decision(one_class):
    random = np.random.default_rng(0)
    design, offset, cost = random.normal(size=(30, 4)), random.normal(size=30), random.random(30)
    sign = -np.ones(30) if one_class else random.choice([-1.0, 1.0], 30)
    # The same problem, with a slack variable for each sample.
    expected = optimize.minimize(
        lambda v: v[:4] @ v[:4] / 2 + cost @ v[4:],
        np.zeros(34),
        bounds=[(None, None)] * 4 + [(0, None)] * 30,
        constraints={"type": "ineq", "fun": lambda v: sign * (offset + design @ v[:4]) + v[4:] - 1},
        tol=1e-10,
    ).x[:4]
    solution = _solve(sparse.coo_matrix(design), offset, sign, cost)
    np.testing.assert_allclose(solution, expected, atol=2e-3)
