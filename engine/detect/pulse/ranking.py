"""What the detectors that rank a whole series by strangeness have in common."""

from collections.abc import Callable

import numpy as np

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.detect.pulse.detector import Point, Reading, band_scores, undecided, whole_series


def flag_strangest(
    batch: SeriesBatch,
    strangeness: Callable[[Floats], Floats],
    contamination: float,
    shortest: int,
) -> Reading:
    """Flag the strangest share of each series, in the direction in which it leaves the median.

    The score runs from 0 for the least strange point to 1 at the threshold.
    """
    median, excess, threshold = undecided(batch), undecided(batch), undecided(batch)
    for points in whole_series(batch, shortest):
        median[points] = np.median(batch.value[points])
        distance = batch.value[points] - median[points]
        unit = np.abs(distance).mean()
        # Rounded, so that equal distances stay equal in any unit.
        strange = strangeness(np.round(distance / unit, 12)) if unit else distance
        strange = strange - strange.min()
        excess[points] = np.sign(distance) * strange
        threshold[points] = np.quantile(strange, 1 - contamination)
    return Reading(band_scores(excess, np.zeros_like(excess), threshold), median)


def rank_sentence(point: Point, quality: str, contamination: float) -> str:
    among = "Among" if point.flagged else "Not among"
    return f"{among} the {100 * contamination:g}% of the whole series that {quality}."
