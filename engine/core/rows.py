"""The tidy table that every source is turned into."""

from dataclasses import dataclass

import pyarrow as pa

from engine.core.arrays import Floats, Ints
from engine.core.time.clock import Stamps


@dataclass(frozen=True)
class Rows:
    """Some of an observable's rows, in any order, with no (frame, time) pair twice."""

    stamps: Stamps
    time: Ints
    frame: pa.DictionaryArray  # of strings, with no null
    values: dict[str, Floats]  # by series; NaN is missing, and nothing is infinite

    def __len__(self) -> int:
        return len(self.time)
