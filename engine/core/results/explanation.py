"""What the detectors saw, for charts and for the explanation panel."""

from dataclasses import dataclass
from typing import Literal

import pyarrow as pa

from engine.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Trace:
    """A stretch of one series, recomputed. NaN marks points that were not judged."""

    time: Ints
    value: Floats
    expected: Floats
    low: Floats
    high: Floats
    severity: Floats
    findings: pa.Table  # in the FINDINGS schema
    mean: Floats  # of the latest points, only around a slow change that alerted
    mean_limit: Floats


@dataclass(frozen=True)
class Vote:
    """One detector's view of one point."""

    detector: str
    title: str
    verdict: Literal["up", "down", "normal", "undecided"]
    score: float | None
    limit: float | None
    sentence: str


@dataclass(frozen=True)
class Explanation:
    """Why a point was flagged and alerted, or why not."""

    value: float
    expected: float | None
    low: float | None
    high: float | None
    severity: float | None
    alert: bool
    headline: str
    reasons: tuple[str, ...]  # sentences: the season, the assembler, each kind, the alert
    votes: tuple[Vote, ...]
