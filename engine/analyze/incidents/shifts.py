"""Whether a series moved during a span, judged against its own rows just before."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.arrays import Floats

LEVEL_ROWS = 20  # that give the level before a span
_LEAST_HISTORY = 2 * LEVEL_ROWS
_MARGIN = 1.5  # over the largest move of that length in the earlier rows
_LEAST_DEVIATIONS = 5  # of the mean, were the noise independent


class Shift(NamedTuple):
    before: float
    during: float
    strength: float  # from 1 up


def shift_of(earlier: Floats, during: Floats) -> Shift | None:
    """None unless the span's mean left the level before it further than any earlier span's did."""
    earlier, during = earlier[np.isfinite(earlier)], during[np.isfinite(during)]
    if len(earlier) < _LEAST_HISTORY or not len(during):
        return None
    length = min(len(during), (len(earlier) - LEVEL_ROWS) // 2)
    levels = np.median(sliding_window_view(earlier, LEVEL_ROWS), axis=1)
    means = sliding_window_view(earlier[LEVEL_ROWS:], length).mean(axis=1)
    moves = np.abs(means - levels[: len(means)])
    noise = np.diff(earlier).std() / np.sqrt(2) * np.sqrt(1 / len(during) + 1.57 / LEVEL_ROWS)
    usual = max(_MARGIN * moves.max(), _LEAST_DEVIATIONS * noise, 1e-9 * abs(levels[-1]), 1e-300)
    strength = abs(during.mean() - levels[-1]) / usual
    return Shift(float(levels[-1]), float(during.mean()), float(strength)) if strength > 1 else None
