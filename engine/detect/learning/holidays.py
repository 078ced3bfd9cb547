"""The days on which most Western exchanges close, for data that has no calendar."""

from datetime import date

import numpy as np
from dateutil.easter import easter

from engine.core.arrays import Bools, Ints

_FIXED = ((1, 1), (5, 1), (12, 24), (12, 25), (12, 26), (12, 31))
_FROM_EASTER = (-2, 1)  # Good Friday and Easter Monday


def is_common_holiday(day: Ints) -> Bools:
    """`day` counts local days from 1970-01-01."""
    years = (np.unique(day.astype("M8[D]").astype("M8[Y]")).astype(int) + 1970).tolist()
    fixed = np.array([date(year, *each) for year in years for each in _FIXED], "M8[D]")
    sundays = np.array([easter(year) for year in years], "M8[D]")
    movable = (sundays[:, None] + _FROM_EASTER).ravel()
    return np.isin(day, np.concatenate([fixed, movable]).astype(np.int64))
