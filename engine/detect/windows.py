"""Statistics of sliding windows that stay exact however large the values before them were."""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.kernel import kernel, step


def moments(
    value: Floats, offsets: Ints, window: int, first_rows: Ints | None = None, own: bool = False
) -> tuple[Floats, Floats]:
    """The mean and sample deviation of the `window` points before each point; NaN until then.
    With `own`, the window ends with the point itself.

    A running sum keeps the rounding error of every value that ever passed through it. Here the
    series is cut into blocks instead, and each window is the tail of one block plus the head of
    the next, so nothing is ever subtracted. Both are summed relative to a point of the window.
    Given the rows that were cut from each series' start, the blocks and every bit stay the same.
    """
    cut = np.zeros(len(offsets) - 1, np.int64) if first_rows is None else first_rows
    return _moments(value, offsets, window, cut, int(own))


@kernel
def _moments(
    value: Floats, offsets: Ints, window: int, first_rows: Ints, own: int
) -> tuple[Floats, Floats]:
    mean, deviation = np.full(len(value), np.nan), np.full(len(value), np.nan)
    tail, tail_squares = np.zeros(window), np.zeros(window)
    for series in range(len(offsets) - 1):
        start, stop = offsets[series], offsets[series + 1]
        for block in range(start + window - first_rows[series] % window, stop + own, window):
            before = value[max(block - window, start) : block]
            points = value[block : min(block + window, stop)]
            first, end, anchor = window - len(before), min(window, stop + own - block), before[-1]
            sums, sums_of_squares = tail[first:], tail_squares[first:]
            total = squares = 0.0
            for k in range(len(before) - 1, -1, -1):
                total += before[k] - anchor
                squares += (before[k] - anchor) ** 2
                sums[k], sums_of_squares[k] = total, squares
            total = squares = 0.0
            for k in range(len(points)):
                tail[k] += total
                tail_squares[k] += squares
                total += points[k] - anchor
                squares += (points[k] - anchor) ** 2
            if end > len(points):
                tail[end - 1] += total
                tail_squares[end - 1] += squares
            means, deviations = mean[block + first - own :], deviation[block + first - own :]
            for k in range(end - first):
                shift = sums[k] / window
                means[k] = anchor + shift
                spread = max(sums_of_squares[k] - sums[k] * shift, 0.0)
                deviations[k] = np.sqrt(spread / (window - 1))
    return mean, deviation


@step
def mean_and_squares(points: Floats) -> tuple[float, float]:
    """The mean, and the sum of squared distances from it, in two passes."""
    total = squares = 0.0
    for k in range(len(points)):
        total += points[k] - points[0]
    mean = points[0] + total / len(points)
    for k in range(len(points)):
        squares += (points[k] - mean) ** 2
    return mean, squares


def empty_windows(size: int) -> tuple[Floats, Floats]:
    """Two windows for `slide`: minus infinity, then the points in order, then infinity."""
    window = np.full(size + 2, np.inf)
    window[0] = -np.inf
    return window, window.copy()


@step
def slide(window: Floats, into: Floats, leaving: float, entering: float) -> None:
    """Write the next sorted window to `into`. While it is filling, infinity is what leaves.

    Every place is rewritten without a branch, which vectorises, and so beats a search and a move.
    """
    for k in range(len(window) - 2):
        below, here, above = window[k], window[k + 1], window[k + 2]
        lower = below if below < leaving else here
        upper = here if here < leaving else above
        capped = entering if entering < upper else upper
        into[k + 1] = capped if capped > lower else lower


@step
def quantile(window: Floats, share: float) -> float:
    """Of a full sorted window, interpolated as NumPy does."""
    place = share * (len(window) - 3)
    below = min(int(place), len(window) - 4)
    return window[below + 1] + (place - below) * (window[below + 2] - window[below + 1])
