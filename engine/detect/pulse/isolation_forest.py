"""Isolation Forest (Liu, Ting and Zhou, 2008) of the values, with scikit-learn's conventions.

In one dimension a tree's node is a run of the sorted values, so a tree is grown and applied in one
walk, and never stored. That is about a hundred times quicker than scikit-learn's general forest.
"""

from functools import lru_cache

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.kernel import kernel, step
from engine.detect.pulse.detector import History, PulseDetector, Reading
from engine.detect.pulse.ranking import flag_strangest, rank_sentence

_SAMPLE = 256


class IsolationForestSettings(Section):
    contamination: float = setting(
        0.01, "The share of points to flag.", manual="PULSE_IFOREST_CONTAMINATION", ge=0, le=0.5
    )
    min_length: int = setting(
        50, "Shorter series are not judged.", manual="PULSE_LOF_MIN_WINDOW_SIZE", ge=3
    )
    trees: int = setting(100, "More trees give steadier scores.", ge=1, le=2000)
    seed: int = setting(0, "Seeds the random splits.", ge=0)


@step
def _mean_depth(count: int) -> float:
    """Of a point in a random tree that is grown to the end on `count` points."""
    if count <= 2:
        return count - 1.0
    return 2 * (np.log(count - 1) + np.euler_gamma) - 2 * (count - 1) / count


@step
def _count_up_to(ordered: Floats, bound: float) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] <= bound else (low, middle)
    return low


@kernel
def _isolation(ordered: Floats, samples: Floats, splits: Floats) -> Floats:
    """The anomaly score of each sorted value. Each tree has a sorted sample and random splits."""
    trees, size = samples.shape
    deepest = int(np.ceil(np.log2(size)))
    depth_steps = np.zeros(len(ordered) + 1)
    for tree in range(trees):
        nodes = [(0, size, 0, len(ordered), 0)]
        while nodes:
            first, stop, first_point, stop_point, depth = nodes.pop()
            sample = samples[tree, first:stop]
            if depth == deepest or sample[0] == sample[-1]:
                depth_steps[first_point] += depth + _mean_depth(len(sample))
                depth_steps[stop_point] -= depth + _mean_depth(len(sample))
                continue
            bound = sample[0] + splits[tree, depth, first] * (sample[-1] - sample[0])
            cut = first + min(_count_up_to(sample, bound), len(sample) - 1)
            cut_point = first_point + _count_up_to(ordered[first_point:stop_point], bound)
            nodes.append((first, cut, first_point, cut_point, depth + 1))
            nodes.append((cut, stop, cut_point, stop_point, depth + 1))
    score, total = np.empty(len(ordered)), 0.0
    for i in range(len(ordered)):
        total += depth_steps[i]
        score[i] = 2.0 ** (-total / trees / _mean_depth(size))
    return score


def _measure(batch: SeriesBatch, options: IsolationForestSettings, clock: Clock) -> Reading:
    random = np.random.default_rng(options.seed)
    splits = random.random((options.trees, int(np.log2(_SAMPLE)), _SAMPLE))

    @lru_cache(maxsize=4)
    def sampled_ranks(length: int) -> Ints:
        random, size = np.random.default_rng([options.seed, length]), min(_SAMPLE, length)
        return np.sort([random.choice(length, size, replace=False) for _ in range(options.trees)])

    def isolation(values: Floats) -> Floats:
        ordered = np.sort(values)
        score = _isolation(ordered, ordered[sampled_ranks(len(values))], splits)
        return score[np.searchsorted(ordered, values)]

    return flag_strangest(batch, isolation, options.contamination, options.min_length)


ISOLATION_FOREST = PulseDetector(
    name="isolation_forest",
    title="Isolation Forest",
    rule="Among the `contamination` share of values that random splits set apart soonest.",
    options=IsolationForestSettings,
    measure=_measure,
    history=lambda options: History(options.min_length - 1, whole_series=True),
    limit=lambda options: 1.0,
    describe=lambda point, options: rank_sentence(
        point, "is easiest to set apart from the rest", options.contamination
    ),
    default=False,
)
