"""The SVM against scikit-learn's, when fitted at once and when taught one label at a time."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.svm import LinearSVC

from engine.detect.learning.design import ALERTS, FLAGS, design_of
from engine.detect.learning.document import ModelDocument
from engine.detect.learning.examples import Example
from engine.detect.learning.model import Model, merged

SMALL = 0.01


def noisy_labels(count, seed):
    """Of two sorts and 30 frames. Strong cases are mostly real, and some frames are noisy."""
    random = np.random.default_rng(seed)
    for lesson in range(1, count + 1):
        frame, margin, graded = (
            random.integers(30),
            random.uniform(-0.5, 1.5),
            random.normal(size=3),
        )
        is_real = margin + 0.3 * graded[1] - (frame < 5) + random.normal(0, 0.4) > 0.4
        figures = np.round([margin, *graded / 2], 3).tolist()
        example = Example("general", f"sort {lesson % 2}", 1 if is_real else -1, *figures)
        yield example._replace(
            lesson=lesson, home=f"={frame}", occasion=lesson, loud=bool(frame < 5)
        )


def scikit_learns_weights(problem):
    """It knows no offsets. So they are a tiny feature, whose weight two samples hold in place."""
    rows = np.arange(len(problem.need)).repeat(problem.column.shape[1])
    design = sparse.coo_matrix((problem.amount.ravel(), (rows, problem.column.ravel())))
    offset, holders = SMALL * (1 - problem.need[:, None]), np.array([[SMALL], [-SMALL]])
    samples = sparse.bmat([[design, offset], [None, holders]]).tocsr()
    signs, costs = np.r_[np.ones(len(offset) + 1), -1], np.r_[problem.cost, 1e9, 1e9]
    svm = LinearSVC(loss="hinge", fit_intercept=False, tol=1e-5, max_iter=10**6, random_state=0)
    return svm.fit(samples, signs, sample_weight=costs).coef_[0, :-1]


def margins_apart(model):
    problem = design_of(model.examples, model.rates).problem
    apart = problem.weights(model.examples["alpha"].to_numpy()) - scikit_learns_weights(problem)
    return np.abs((apart[problem.column] * problem.amount).sum(axis=1))


@pytest.mark.parametrize("rates", [ALERTS, FLAGS])
def test_a_fresh_fit_is_scikit_learns(rates):
    model = Model(rates)
    assert margins_apart(model.after(model.step_to(list(noisy_labels(400, 0))))).max() < 0.02


@pytest.mark.parametrize("seed", range(2))
def test_small_steps_stay_close_to_scikit_learns_fit_and_replay_exactly(seed):
    model, steps = Model(ALERTS), []
    for example in noisy_labels(300, seed):
        forgotten = [example.lesson - 7] if example.lesson % 20 == 0 else []
        steps.append(model.step_to([example], forgotten))
        model = model.after(steps[-1])
    apart = margins_apart(model)
    assert apart.mean() < 0.02 and apart.max() < 0.15
    assert np.mean([len(step.alphas) for step in steps]) < 30

    stored = [ModelDocument("vote", 0, stamp="any", step=step).to_json() for step in steps]
    again = Model(ALERTS).after(merged([ModelDocument.from_json(one).step for one in stored]))
    assert again.examples.equals(model.examples)
