"""What a pulse detector declares, and the parts that several of them share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, WrapValidator

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section
from engine.core.time.clock import Clock
from engine.detect.kernel import in_place, step
from engine.detect.tail import Continued

Options = TypeVar("Options", bound=Section)
Scores = NDArray[np.float32]
"""Signed, and relative to the limit: beyond ±1 is a flag, and NaN is undecided.

Single precision on purpose: a point exactly on its limit stays on it, whatever the unit.
"""

MAX_SCORE = 1e6
MAX_WINDOW = 100_000
SHORTEST_WHOLE_SERIES = 15
ROUNDING = 2e-15  # residuals below this share of the values are the rounding of a perfect line


def _window_or_all(given: Any, check: Callable[[Any], Any]) -> Any:
    try:
        return check(given)
    except ValueError:
        raise ValueError(f'Give a number of points from 3 to {MAX_WINDOW:,}, or "all".') from None


WindowOrAll = Annotated[
    Annotated[int, Field(ge=3, le=MAX_WINDOW)] | Literal["all"], WrapValidator(_window_or_all)
]


class Reading(NamedTuple):
    """One detector's view of every point of a batch."""

    score: Scores
    expected: Floats
    radius: Floats | None = None  # of the band around `expected`, where the rule is a band


class Point(NamedTuple):
    """A decided point, for a sentence."""

    value: float
    expected: float
    radius: float
    score: float  # in the unit of the detector's limit
    flagged: bool

    @property
    def side(self) -> str:
        return "below" if self.score < 0 else "above"

    def distance(self, unit: str, centre: str, limit: float) -> str:
        """The sentence of every rule that measures a distance from a centre."""
        where = f"{centre} ({number(self.expected)})"
        if abs(self.score) >= 0.999 * MAX_SCORE * limit:
            return f"Far {self.side} {where}, around which there was next to no spread."
        return f"{abs(self.score):,.1f} {unit} {self.side} {where}; the limit is {limit:.3g}."


@dataclass(frozen=True)
class History:
    """Which rows a verdict rests on."""

    warm_up: int  # earlier rows that it needs
    whole_past: bool = False  # carries a state from row to row, in the batch's memory
    looks_ahead: int = 0
    whole_series: bool = False

    @property
    def causal(self) -> bool:
        return not (self.looks_ahead or self.whole_series)

    @classmethod
    def of_window(cls, window: int | Literal["all"]) -> "History":
        if window == "all":
            return cls(SHORTEST_WHOLE_SERIES - 1, whole_series=True)
        return cls(window)


@dataclass(frozen=True)
class PulseDetector(Generic[Options]):
    """Settings, forms, docs, explanations and contract tests all follow from this."""

    name: str
    title: str
    rule: str  # one sentence, for the docs and the settings form
    options: type[Options]
    measure: Callable[[Continued, Options, Clock], Reading]  # is given `warm_up` earlier rows
    history: Callable[[Options], History]
    limit: Callable[[Options], float]
    describe: Callable[[Point, Options], str]
    abstains: str = ""  # why it may be undecided after its warm-up
    shared_table: str = ""  # the settings table, where that is not its own name
    default: bool = True

    @property
    def table(self) -> str:
        return self.shared_table or self.name


@step
def relative(distance: float, radius: float) -> float:
    """A distance as a score. With no radius at all, any distance is the most."""
    score = 0.0 if distance == 0 and radius == 0 else distance / radius
    return MAX_SCORE if score > MAX_SCORE else -MAX_SCORE if score < -MAX_SCORE else score


@in_place
def _fill_scores(score: Scores, value: Floats, expected: Floats, radius: Floats) -> None:
    for i in range(len(value)):
        score[i] = relative(value[i] - expected[i], radius[i])


def band_scores(value: Floats, expected: Floats, radius: Floats) -> Scores:
    score = np.empty(len(value), np.float32)
    _fill_scores(score, value, expected, radius)
    return score


def band_reading(batch: SeriesBatch, expected: Floats, radius: Floats) -> Reading:
    """Flag what is further than `radius` from `expected`."""
    return Reading(band_scores(batch.value, expected, radius), expected, radius)


def whole_series(batch: SeriesBatch, shortest: int = SHORTEST_WHOLE_SERIES) -> Iterator[slice]:
    """The points of each series that is long enough to be judged as a whole."""
    for series in np.flatnonzero(batch.lengths >= shortest):
        yield slice(batch.offsets[series], batch.offsets[series + 1])


def undecided(batch: SeriesBatch) -> Floats:
    return np.full(len(batch.value), np.nan)


def window_words(window: int | Literal["all"]) -> str:
    return "the whole series" if window == "all" else f"the previous {window} points"


def number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
