"""The constants that were fitted.

Those of the alert path were fitted together and then rounded: for the best scores on the KPI,
hourly KPI and NAB corpora, while the situations, the simulated noise and the DAX's known days kept
within their bounds. `python -m benchmarks.fitting` measures how far that carries over to a corpus
left out. Those of the system layer were each tried at a few values, on the data named with them.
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


class SystemFitted(NamedTuple):
    # On the simulated exchange, seeds 1 to 3. A frame's say is so many deviations, and a share of
    # its say in the row before: a lone wild row, as heavy tails bring them, opens nothing.
    first_say: float = 3.5
    growing_say: float = 0.65
    convincing: float = 11.0  # deviations over all its rows; with less it may have been chance
    part_quantiles: tuple[float, float] = (0.5, 0.96)  # of the peaks, for the budget

    # On the services and the machines. A gauge's evidence is the sum of two terms, each
    # weight × log(figure / start) and never negative: for its miss in deviations, and its surprise.
    miss_weight: float = 3.0
    miss_start: float = 3.0
    surprise_weight: float = 1.25
    surprise_start: float = 0.4
    lasting_weight: float = 0.75  # of open departures' evidence, in what the budget takes as usual
    whole_quantiles: tuple[float, float] = (0.5, 0.85)
    # On the exchange and the DAX. The least limit is this × √gauges × (rows a day) ** pace.
    whole_floor: float = 1.75
    whole_pace: float = 0.075


SYSTEM = SystemFitted()
