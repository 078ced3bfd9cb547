"""Simulated series, and short ways to run the detectors on them."""

import numpy as np

from engine.core.batch import SeriesBatch
from engine.core.time.clock import Clock, Stamps
from engine.detect.pulse import PulseSettings, measure
from engine.detect.pulse.assemblers import assemble

DATES = Clock(Stamps.DATES)


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def eventful(length=400, seed=0):
    """Noise with spikes of both signs, a burst and a shift. Sixty-fourths add to 1e9 exactly."""
    random = np.random.default_rng(seed)
    values = 100 + 5 * random.normal(size=length)
    values[random.choice(length, length // 40)] += random.choice([-40, 35, 90], length // 40)
    values[length // 2 : length // 2 + 5] += [50, 100, 200, 400, 800]
    values[3 * length // 4 :] += 12
    return np.round(values * 64) / 64


def batch_of(*series):
    return SeriesBatch.concat([SeriesBatch.single(values) for values in series])


def pulses(values, **settings):
    """The assembler's verdict on each point."""
    settings = PulseSettings(**settings)
    return assemble(measure(SeriesBatch.single(values), settings, DATES), settings)
