"""What a signal declares, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.core.batch import SeriesBatch
from engine.core.vocabulary import Kind
from engine.detect.expectation.results import Detail, Expectation
from engine.detect.manual import Manual
from engine.detect.memory import Memory
from engine.detect.pulse.detector import Scores
from engine.detect.settings import DetectionSettings


@dataclass(frozen=True)
class Observed:
    """Some new rows, and what the detectors and the expectation have made of them."""

    batch: SeriesBatch
    expectation: Expectation
    detail: Detail
    manual: Manual
    settings: DetectionSettings


@dataclass(frozen=True)
class Moment:
    """One point that is being explained."""

    observed: Observed
    point: int
    up: bool
    figure: Callable[[float], str]  # a value, with its unit
    when: Callable[[int], str]


@dataclass(frozen=True)
class Signal:
    """Anomalies and explanations follow from this.

    `measure` gives each point's surprise: signed, 0 where it has nothing to say, and beyond ±1 past
    its limit. What it needs of earlier rows it keeps in the memory. If it knows when the trouble
    began, it writes that time into `expectation.since`.
    """

    name: str
    kind: Kind
    is_on: Callable[[DetectionSettings], bool]
    measure: Callable[[Observed, Memory], Scores]
    sentence: Callable[[Moment], str]  # for a point past its limit
    overrides: bool = False  # where it speaks, the other signals and the detectors mean nothing
