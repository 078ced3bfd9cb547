"""Every constant of the alert path that was fitted to data.

They were fitted together by `python -m benchmarks.fitting`, on the KPI, hourly KPI and NAB
corpora, while the situations and the simulated noise were kept within their bounds.
"""

from typing import NamedTuple


class Fitted(NamedTuple):
    """A *peak* is the largest miss in a stretch of 16 rows. One in ten exceeds the *high* peak."""

    # One row's limit, in high peaks: spike_peaks × tail ** spike_tail × rows a day ** spike_pace.
    spike_peaks: float = 2.8
    spike_tail: float = 0.8
    spike_pace: float = 0.1
    rise_bend: float = 0.7  # at 1 the multiple applies to a rise itself, near 0 to its logarithm
    fall_bend: float = 1.0
    spike_caution: float = 3.0  # stretches after which that limit is still twice as wide

    # A mean's limit, in its own high peaks: from the first for steady series to the second for
    # those that wander.
    steady_peaks: float = 2.2
    wandering_peaks: float = 3.5
    mean_caution: float = 13.0

    # A miss that beats all earlier ones needs only to be this many usual misses, and this many
    # times what chance gives. One row, and a mean.
    record_size: float = 8.0
    mean_record_size: float = 5.0
    record_chance: float = 2.5
    mean_record_chance: float = 4.5
    record_caution: float = 800.0  # rows after which a record must still be doubled
    mean_record_caution: float = 300.0

    offset: float = 0.04  # of the level: ratios are taken of values raised by this, so 0 has one
    scatter_allowance: float = 1.3  # a slot gets more room once it scatters this much more
    room: float = 2.0  # times the surprise that has become a habit
    habit_days: float = 4.0  # within which a rise must recur to be a habit
    far_worse: float = 4.0  # times an episode's worst row
    settled: float = 0.3  # the share of a mean's limit within which a wanderer is back to normal
    x_rate: float = 0.08
    x_lone: float = 8.0
    x_cap: float = 8.0
    x_clip: float = 1.0
    x_lesson: float = 5.0
    x_sided: float = 0.0
    x_forget: float = 0.0
    x_tp: float = 0.0
    x_mp: float = 0.05
    x_price: float = 0.72
    x_kurt: float = 0.0
    x_kp: float = 0.0
    x_k: float = 1.0
    x_least: float = 5.2


FITTED = Fitted()
