"""What the parts of the system layer share: their settings, and the record of a departure."""

from typing import Any, NamedTuple

import numpy as np

from engine.core.results.departures import Ending
from engine.core.time.clock import DAY
from engine.detect.expectation.excursions import NORMAL_AFTER_DAYS, NORMAL_AFTER_ROWS
from engine.detect.expectation.nature import State
from engine.detect.kernel import step
from engine.detect.memory import Memory, Records

LEVEL_ROWS = 64  # that a level remembers
NOISE_ROWS = 2048  # that a measure of noise remembers
RUNNERS_UP = 2
RECOVERED, ACCEPTED = Ending.RECOVERED.value, Ending.ACCEPTED.value
_SUMS = 6

DEPARTURE = np.dtype(
    [
        *((name, np.int64) for name in ("column", "fixed", "side", "time", "since", "last")),
        *((name, np.int64) for name in ("rows", "calm_rows", "day", "days", "ending", "born")),
        ("sums", np.float64, (_SUMS,)),  # up to its last bad row
        ("pending", np.float64, (_SUMS,)),  # of the rows since
        ("doubt", np.float64),  # the evidence of those rows that it is over
        ("score", np.float64),  # with which it opened
        ("spread", np.float64),  # of its scope's score in calm rows
        ("others", np.int64, (RUNNERS_UP,)),  # as `fixed`
        ("fits", np.float64, (RUNNERS_UP,)),
        ("adds_up", np.bool_),
    ],
    align=True,
)
"""A scope is the frames that agree with `column`'s in the dimensions whose bits `fixed` has.
`side` is 0 in a record that is free, and `time` is 0 until it has opened."""

# The sums. The whole is what was expected of all frames, and the points are what the
# others are divided by: the rows of a count, and else the weights.
VALUE, EXPECTED, WHOLE, POINTS, ABSENT, EVIDENCE = range(_SUMS)


class SystemRules(NamedTuple):
    """The settings, as a kernel takes them."""

    budget: float  # chance openings a month, for each test
    eagerness: float  # by which every limit is divided
    quiet: int  # the fewest calm rows that end a departure
    pace: float  # rows a day, at least 1
    is_slow: bool  # whether there is a row a day, or fewer


def array_in(memory: Memory, name: str, dtype: Any, *shape: int) -> Records:
    """An array that a memory of one record keeps under this name."""
    return memory.part(name, np.dtype([("array", dtype, shape)]))["array"][0]


@step
def begin(departure: State, side: int, time: int) -> None:
    departure.side, departure.since, departure.last = side, time, time
    departure.rows = departure.calm_rows = departure.days = departure.ending = 0
    departure.day, departure.doubt = time // DAY, 0.0
    for i in range(_SUMS):
        departure.sums[i] = departure.pending[i] = 0.0


@step
def take_row(departure: State, time: int, evidence: float, least: float) -> None:
    """Count a row whose figures are in `pending`.

    A CUSUM: the last bad row is the last at which the evidence since the one before came to more
    than half of the departure's own, and at least `least`.
    """
    usual = departure.sums[EVIDENCE] / max(departure.rows, 1)
    departure.pending[EVIDENCE] += evidence
    departure.doubt += max(usual / 2, least) - evidence
    departure.calm_rows += 1
    departure.days += time // DAY != departure.day
    departure.day = time // DAY
    if departure.doubt < 0 or not departure.rows:
        departure.rows += departure.calm_rows
        departure.last, departure.calm_rows, departure.doubt = time, 0, 0.0
        for i in range(_SUMS):
            departure.sums[i] += departure.pending[i]
            departure.pending[i] = 0.0


@step
def is_new_normal(departure: State, rules: SystemRules) -> bool:
    """Whether it has lasted long, or longer than all that came before it."""
    if departure.rows > departure.born:
        return True
    if rules.is_slow:
        return departure.rows >= NORMAL_AFTER_ROWS
    return departure.days >= NORMAL_AFTER_DAYS
