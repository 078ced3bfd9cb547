"""What the expectation says of each row."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.detect.pulse.detector import Scores


class Expectation(NamedTuple):
    """For each row. Surprises are signed, and 0 where it is not judged."""

    expected: Floats  # NaN where it is not judged
    plain: Floats  # the value, or a counter's gain, without what the rhythms add
    seasonal_move: Scores  # how far the rhythms have lately moved the series
    size: Scores  # the signed miss, in usual misses
    size_before: Scores  # that of the row before
    jitter: Scores  # its size against the long run, in calm rows that moved; else NaN
    spike: Scores
    record: Scores
    level: Scores  # of the most surprising mean
    phase: NDArray[np.int8]
    quiet: NDArray[np.int32]  # the calm rows that end an episode
    since: Ints  # where what opens here began
    reference: Floats  # what that mean is expected to be, once it is past its limit
    is_counter: Bools
    is_young: Bools  # a slow series with a level, whose means have no tight limits yet

    @classmethod
    def blank(cls, batch: SeriesBatch) -> "Expectation":
        count = len(batch.time)
        zeros = ("seasonal_move", "size", "size_before", "spike", "record", "level")
        return cls(
            expected=np.full(count, np.nan),
            plain=batch.value.copy(),
            jitter=np.full(count, np.nan, np.float32),
            phase=np.zeros(count, np.int8),
            quiet=np.zeros(count, np.int32),
            since=batch.time.copy(),
            reference=np.full(count, np.nan),
            is_counter=np.zeros(count, bool),
            is_young=np.zeros(count, bool),
            **{name: np.zeros(count, np.float32) for name in zeros},
        )


class Detail(NamedTuple):
    """What only charts and explanations need, for each row. Otherwise it is empty."""

    low: Floats
    high: Floats
    mean: Floats  # the most surprising one
    mean_limit: Floats
    mean_rows: Floats
    usual: Floats  # the value that is expected without the rhythms
    scatter: Floats
    room: Floats
    nature: Floats

    @classmethod
    def blank(cls, count: int) -> "Detail":
        return cls(*np.full((len(cls._fields), count), np.nan))
