"""Series as plain lines, to be compared: with each other, with the rest, or with earlier days."""

from dataclasses import dataclass

from engine.core.arrays import Floats, Ints
from engine.core.time.clock import Clock


@dataclass(frozen=True)
class Line:
    """One series of a frame, or of some frames taken together, thinned for drawing."""

    observable: str
    series: str
    name: str  # the frame's, or such as "Gateway GW3"
    frame: str | None  # if the values are one frame's own
    frames: int
    pooling: str  # how they were combined: "sum", "weighted mean" or a counter's "growth"
    unit: str
    clock: Clock
    time: Ints
    value: Floats  # NaN where a mean has no row
    level: float  # the usual size of its values, which an index calls 100%
    is_cut: bool = False  # whether earlier rows were left out, being too many to combine


@dataclass(frozen=True)
class DayOnDay:
    """A day against the one before and against what is usual; of daily rows, each of the last few.

    The arrays go with `line.time`.
    """

    line: Line
    before: Floats  # at the same time of the day before that had rows
    before_name: str
    low: Floats  # the usual range; NaN where too few days had a row
    high: Floats
    usual_name: str  # such as "6 earlier Mondays"
