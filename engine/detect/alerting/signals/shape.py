"""The series has become much jumpier, or much smoother, than it used to be.

The measure is the logarithm of the latest misses' size over the long run's. Its limit is a
multiple of its own spread.
"""

import numpy as np

from engine.core.arrays import Ints
from engine.core.vocabulary import Kind
from engine.detect.alerting.signals.signal import Moment, Observed, Signal
from engine.detect.kernel import in_place
from engine.detect.memory import Memory, Records
from engine.detect.pulse.detector import Scores

_ROWS, _LONG_RUN = 32, 2000
_LARGEST = 5.0  # usual misses, so that one spike is no jitter
_DEVIATIONS, _LEAST = 6.5, 0.65  # normal noise has a deviation of 0.1, and 0.65 is about double
_CAUTION = 300  # rows after which the limit is still twice as wide

_STATE = np.dtype([("rows", np.int64), ("excess", np.float64), ("variance", np.float64)])


@in_place
def _fill(surprise: Scores, jitter: Scores, offsets: Ints, states: Records) -> None:
    for series in range(len(states)):
        state = states[series]
        for i in range(offsets[series], offsets[series + 1]):
            if np.isnan(jitter[i]):
                continue
            state.rows += 1
            state.excess += (min(jitter[i], _LARGEST) - 1 - state.excess) / _ROWS
            change = np.log(max(1 + state.excess, 0.01))
            limit = max(_DEVIATIONS * np.sqrt(state.variance), _LEAST)
            surprise[i] = change / (limit * (1 + _CAUTION / state.rows))
            spread = min(abs(change), limit / 3)  # or a change would lift its own limit
            state.variance += (spread**2 - state.variance) / min(state.rows, _LONG_RUN)


def _measure(observed: Observed, memory: Memory) -> Scores:
    batch, surprise = observed.batch, np.zeros_like(observed.expectation.jitter)
    _fill(surprise, observed.expectation.jitter, batch.offsets, memory.part("shape", _STATE))
    return surprise * np.float32(observed.settings.sensitivity**0.5)


def _sentence(moment: Moment) -> str:
    return (
        f"From point to point it now moves far {'more' if moment.up else 'less'} than it used to."
    )


SHAPE = Signal(
    name="shape",
    kind=Kind.PATTERN,
    is_on=lambda settings: settings.pattern.enabled and settings.pattern.shapes,
    measure=_measure,
    sentence=_sentence,
)
