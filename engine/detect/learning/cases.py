"""Anomalies as the model sees them: one *case* for each episode, near miss or fault.

Cases of one *sort* are alike: they have the same series name, kind, direction and circumstance.
Nothing that is learnt about one sort touches another.
"""

import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Ints
from engine.core.dimensions import Dimensions
from engine.core.time.clock import DAY, MINUTE, Clock
from engine.detect.learning.holidays import is_common_holiday
from engine.detect.pulse import DETECTORS

SLOT = 10 * MINUTE
SLOTS = DAY // SLOT
NO_SLOT = -1
FREE = -1  # in `parts`: a dimension that the case's scope does not fix
FEWEST_TOGETHER = 3  # frames, and at least half of those that have the series
LONE = "lone "  # before the kind of an alert that is judged as an incident by itself
GRADED = {
    "percentage": "Miss, as a share of the expected value",
    "against_earlier": "Miss, against the largest before",
    "new_extreme": "A value never flagged before",
}
"""The features that come by degrees, beside which detectors voted."""
VOTERS = tuple(DETECTORS)


class Sort(NamedTuple):
    """What cases that are alike have in common. Cases and examples hold it as JSON."""

    series: str
    kind: str
    up: bool
    zero: bool
    occasion: str  # "holiday", "together" or nothing

    @classmethod
    def parse(cls, text: str) -> "Sort":
        return cls(*json.loads(text))


@dataclass(frozen=True)
class Cases:
    """`table` has a row for each case, with these columns and those of `GRADED`.

    frame, series, kind, up, zero, together   what it is; a fault's frame is its scope
    time, rows, step                          when it opened, how long it lasted, and the pace
    margin                                    log(strength / limit) at its peak, as judged untaught
    alert                                     whether it is told, untaught
    foremost                                  false for the lesser rows of a run of near misses
    voters                                    the detectors that flagged it
    sort, slot, is_shared                     see `described`
    """

    table: pd.DataFrame
    parts: Ints  # by dimension and case: the code of its value
    dimensions: Dimensions
    clock: Clock

    def __len__(self) -> int:
        return len(self.table)

    @classmethod
    def described(
        cls, table: pd.DataFrame, parts: Ints, dimensions: Dimensions, clock: Clock
    ) -> "Cases":
        """Add each case's sort, and its slot: the ten minutes of the day, or else the weekday.

        What happens on a holiday or to everything at once `is_shared`: it is no one frame's doing.
        """
        day, time_of_day = np.divmod(clock.local(table["time"].to_numpy()), DAY)
        falls, together = ~table["up"].to_numpy(), table["together"].to_numpy()
        is_holiday = falls & (is_common_holiday(day) | (together & clock.daily))
        occasion = np.select([is_holiday, together], ["holiday", "together"], "")
        traits = table.assign(occasion=occasion)[list(Sort._fields)]
        groups = traits.groupby(list(traits), sort=False, observed=True)
        names = [json.dumps(each) for each in groups.head(1).to_numpy(object).tolist()]
        is_all_day = is_holiday | (together & clock.daily)
        slot = np.where(is_all_day, NO_SLOT, day % 7 if clock.daily else time_of_day // SLOT)
        sort = pd.Categorical.from_codes(groups.ngroup().to_numpy(), pd.Index(names, dtype=object))
        table = table.assign(sort=sort, slot=slot, is_shared=occasion != "")
        return cls(table, parts if len(parts) > 1 else parts[:0], dimensions, clock)

    def homes(self, dimension: int) -> list[str]:
        """By code, the name under which each value of a dimension has its weight."""
        return [f"{dimension}={value}" for value in self.dimensions.labels[dimension]]


def home_of(frame: str) -> str:
    """The name under which a frame has its weight."""
    return f"={frame}"
