"""Random factors near 1, from which the simulated data is multiplied together."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from engine.core.arrays import Floats


def wander(random: Generator, shape: tuple[int, int], size: float, memory: float) -> Floats:
    """Factors whose logarithm is an AR(1) process down each column.

    Its standard deviation is `size`, and its autocorrelation falls to 1/e in `memory` rows.
    """
    kept = np.exp(-1 / memory)
    steps = random.normal(0, size, shape)
    steps[1:] *= np.sqrt(1 - kept**2)  # the first row has the whole deviation already
    return np.exp(lfilter([1], [1, -kept], steps, axis=0))
