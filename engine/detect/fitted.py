"""The constants of the alert path that were fitted by search.

They were fitted together and then rounded: for the best scores on the KPI, hourly KPI and NAB
corpora, while the situations, the simulated noise and the DAX's known days kept within their
bounds. `python -m benchmarks.fitting` measures how far that carries over to a corpus left out.
"""

from typing import NamedTuple


class Fitted(NamedTuple):
    """A *peak* is the largest miss in a stretch of 16 rows. One in ten exceeds the *high* peak."""

    # One row's limit, in high peaks: spike_peaks × tail ** spike_tail × rows a day ** spike_pace.
    spike_peaks: float = 3.25
    spike_tail: float = 5.0
    spike_pace: float = 0.05
    rise_bend: float = 1.25  # at 1 the multiple applies to a rise itself, near 0 to its logarithm
    fall_bend: float = 1.6
    spike_caution: float = 3.0  # stretches after which that limit is still twice as wide

    # A mean's limit, in its own high peaks: from the first for steady series to the second for
    # those that wander.
    steady_peaks: float = 3.0
    wandering_peaks: float = 3.8
    mean_caution: float = 30.0

    # A record must also be this many usual misses, and doubled until the series is this old.
    record_size: float = 5.5
    record_caution: float = 1600.0  # rows
    mean_record_size: float = 6.2
    mean_record_caution: float = 370.0
    mean_record_chance: float = 7.5  # in the mean's standard errors

    offset: float = 0.055  # of the level: ratios are taken of values raised by this, so 0 has one
    scatter_allowance: float = 1.2  # a slot gets more room once it scatters this much more
    room: float = 1.5  # times the miss that has become a habit
    habit_days: float = 1.5  # within which a rise must recur to be a habit
    settled: float = 0.3  # the share of a mean's limit within which a wanderer is back to normal


FITTED = Fitted()
