"""Fewer points that draw the same line."""

import numpy as np

from engine.core.arrays import Floats, Ints


def extremes(value: Floats, most: int) -> Ints:
    """About `most` rows: both ends, and the lowest and highest of each equal stretch."""
    if len(value) <= most:
        return np.arange(len(value))
    width = -(-2 * len(value) // max(most, 2))
    whole = len(value) // width * width
    stretches, rest = value[:whole].reshape(-1, width), value[whole:]
    starts = np.arange(0, whole, width)
    rows = [[0, len(value) - 1], starts + stretches.argmin(1), starts + stretches.argmax(1)]
    if len(rest):
        rows.append([whole + rest.argmin(), whole + rest.argmax()])
    return np.unique(np.concatenate(rows))
