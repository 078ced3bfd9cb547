"""Features that belong to a frame or a series, so that a label counts most where it was given."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.alerting.signals.registry import SIGNALS
from engine.detect.learning.points import Candidates, Head

FRAME, COLUMN, SERIES, LOOKALIKE = 0.3, 0.2, 0.4, 0.9  # how readily each kind of weight moves
_WEAKEST, _STEP, _STEPS = -2.0, 0.8, 10  # the grid of margins on which lookalikes meet
CELLS = 1 + 2 * (1 + max(signal.number for signal in SIGNALS)) * _STEPS

Owner = tuple[str | None, str | None]
"""A frame and a series' name. None stands for all."""


class Term(NamedTuple):
    """Each point has `amount` of the feature that its owner and its cell name."""

    owners: list[Owner | None]  # by the points' owner
    cell: Ints
    amount: Floats


def terms(points: Candidates, head: Head) -> Iterator[Term]:
    keys = list(zip(points.frames, points.series, strict=True))
    frames: list[Owner | None] = [None if f is None else (f, None) for f, _ in keys]
    series: list[Owner | None] = [None if f is None else (f, s) for f, s in keys]
    first, one, up = np.zeros(len(points), np.int64), np.ones(len(points)), points.up * 1
    yield Term(frames, first, FRAME * one)
    yield Term([(None, name) for name in points.series], up, COLUMN * one)
    yield Term(series, first, SERIES * one)
    # Lookalikes share a series, a direction and a leading signal, and are about as strong.
    place, beyond = np.divmod((points.margins[:, head] - _WEAKEST) / _STEP, 1)
    cell = 1 + (2 * points.lead + up) * _STEPS + place.astype(np.int64)
    yield Term(series, cell, LOOKALIKE * np.cos(beyond * np.pi / 2))
    yield Term(series, cell + 1, LOOKALIKE * np.sin(beyond * np.pi / 2))
