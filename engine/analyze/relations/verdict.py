"""What a method says of each point, and the MAD test that most of them share."""

from dataclasses import dataclass

import numpy as np

from engine.analyze.settings import RelationOptions
from engine.core.arrays import Bools, Floats, Ints

_MAD_TO_SIGMA = 1.4826
_MEAN_DEVIATION_TO_SIGMA = 1.2533
_ROUNDING = 1e-9  # of the values' size; a smaller difference is no deviation


@dataclass(frozen=True)
class Verdict:
    """What one method makes of each point.

    A value for each point; a window's is repeated over it. NaN is undecided.
    """

    score: Floats
    excess: Floats  # 1 at the limit; a point above that is flagged
    known: Ints  # the point at which the verdict is in
    expected: Floats | None = None
    note: str = ""

    @property
    def flagged(self) -> Bools:
        """Whether each point is beyond the limit."""
        return self.excess > 1

    @classmethod
    def of_points(
        cls, score: Floats, excess: Floats, expected: Floats | None = None, note: str = ""
    ) -> "Verdict":
        """The verdict of a method that judges each point at once.

        Args:
            score: each point's, in the method's own measure.
            excess: each point's, with 1 at the limit.
            expected: the target's expected values, if the method has any.
            note: what the method settled on.
        """
        return cls(score, excess, np.arange(len(score)), expected, note)

    @classmethod
    def of_windows(
        cls, size: int, first: int, length: int, score: Floats, excess: Floats, note: str
    ) -> "Verdict":
        """The verdict of a method that judges consecutive windows, each at its end.

        Args:
            size: how many points there are in all.
            first: the first window's first point.
            length: the points in a window.
            score: each window's, in the method's own measure.
            excess: each window's, with 1 at the limit.
            note: what the method settled on.
        """
        covered = slice(first, first + length * len(score))
        scores, excesses, known = np.full(size, np.nan), np.full(size, np.nan), np.arange(size)
        scores[covered], excesses[covered] = score.repeat(length), excess.repeat(length)
        known[covered] = (first - 1 + length * np.arange(1, len(score) + 1)).repeat(length)
        return cls(scores, excesses, known, note=note)


def deviations(value: Floats, size: float = 1) -> Floats:
    """Scaled MADs from the median. `size` is that of the numbers that the values came from."""
    centred = value - np.nanmedian(value)
    spread = _MAD_TO_SIGMA * np.nanmedian(np.abs(centred))
    if spread <= _ROUNDING * size:  # most values are equal
        spread = _MEAN_DEVIATION_TO_SIGMA * np.nanmean(np.abs(centred))
    return centred / max(spread, _ROUNDING * size)


def sided(deviation: Floats, options: RelationOptions) -> Floats:
    """How far out on the side that matters."""
    return {"both": np.abs(deviation), "above": deviation, "below": -deviation}[options.side]


def levels(value: Floats, series: Floats) -> Floats:
    """What a relative difference divides by. Around zero, a percentage means nothing."""
    one_sided = series.min() >= 0 or series.max() <= 0
    floor = np.abs(series[series != 0]).min() if one_sided else series.std()
    return np.maximum(np.abs(value), floor)


def judge_errors(
    actual: Floats, expected: Floats, threshold: float | None, options: RelationOptions
) -> tuple[Floats, Floats]:
    """The relative errors and their excess.

    The plain error must fail the MAD test too. Otherwise steady noise is flagged wherever the
    level is low.
    """
    error = actual - expected
    relative = error / levels(expected, actual)
    if threshold is not None:
        return relative, sided(relative, options) / max(abs(threshold), _ROUNDING)
    tests = deviations(relative), deviations(error, float(actual.std()))
    return relative, np.minimum(*(sided(test, options) for test in tests)) / options.sigma
