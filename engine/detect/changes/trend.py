"""Steady rises and falls: Mann-Kendall's test, then Sen's slope, over a sliding window.

An episode starts where both agree and a line fits better than a step. It lasts for as long as
Mann-Kendall's Z keeps half of its critical value, so that one trend is one anomaly.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.detect.changes.fits import best_split, centre_without_spikes, explained_by_line
from engine.detect.changes.found import UNTIL, Changes, percentage_base, record
from engine.detect.kernel import in_place, step, summing_step
from engine.detect.memory import Memory, Records
from engine.detect.tail import Tail
from engine.detect.windows import mean_and_squares

# A series' latest trend: its sign while it runs, or else 0, and two times.
_TREND = np.dtype([("running", "f8"), ("opened", "i8"), ("until", "i8")], align=True)


class TrendSettings(Section):
    enabled: bool = setting(True, "Look for trends.", manual="ENABLE_TREND_DETECTORS")
    window: int = setting(
        30, "Points over which a trend is measured.", manual="TREND_WINDOW_SIZE", ge=5, le=2000
    )
    alpha: float = setting(
        0.0001, "The significance level of Mann-Kendall's test.", manual="TREND_ALPHA", ge=0, le=1
    )
    min_change: float = setting(
        0.25,
        "The least relative change over the window, by Sen's slope: 0.25 is 25%.",
        manual="TREND_ALERT_PCT_THRESHOLD",
        ge=0,
    )

    @property
    def warm_up(self) -> int:
        return self.window - 1


class EarlierTrends(NamedTuple):
    """Every trend that was running when a batch began, whether or not its end has moved."""

    series: Ints
    time: Ints  # of its row
    until: Ints


@step
def _compare(point: float, others: Floats) -> tuple[int, int]:
    """The sum of sign(point − other), and what the point adds to the ties' Σ t(t − 1)(2t + 5)."""
    lower = equal = 0
    for k in range(len(others)):
        lower += others[k] < point
        equal += others[k] == point
    return 2 * lower + equal - len(others), 6 * equal * (equal + 2)


@in_place
def _mann_kendall(z: Floats, value: Floats, offsets: Ints, window: int) -> None:
    """Z of the window that ends at each point."""
    untied = window * (window - 1) * (2 * window + 5)
    for series in range(len(offsets) - 1):
        s = ties = 0
        for i in range(offsets[series], offsets[series + 1]):
            first = max(offsets[series], i - window + 1)
            signs, tied = _compare(value[i], value[first:i])
            s, ties = s + signs, ties + tied
            if i - first + 1 == window:
                z[i] = (s - np.sign(s)) / np.sqrt((untied - ties) / 18) if s else 0.0
                signs, tied = _compare(value[first], value[first + 1 : i + 1])
                s, ties = s + signs, ties - tied


@summing_step
def _noise(points: Floats) -> float:
    """The deviation of normal noise, from the steps between neighbours less their drift."""
    drift, total = (points[-1] - points[0]) / (len(points) - 1), 0.0
    for k in range(len(points) - 1):
        total += abs(points[k + 1] - points[k] - drift)
    return total / (len(points) - 1) * np.sqrt(np.pi) / 2


@step
def _sen_exceeds(points: Floats, sign: float, slope: float) -> bool:
    """Whether most pairs are steeper than `slope`, which needs no sorting."""
    steeper = 0
    for lag in range(1, len(points)):
        later, rise = points[lag:], slope * lag
        for k in range(len(later)):
            steeper += sign * (later[k] - points[k]) > rise
    return 4 * steeper > len(points) * (len(points) - 1)


@step
def _is_no_step(points: Floats, scratch: Floats) -> bool:
    centre_without_spikes(points, scratch)
    return explained_by_line(scratch) > best_split(scratch)[1]


@in_place
def _trends(
    found: Floats,
    earlier_until: Ints,
    scratch: Floats,
    value: Floats,
    time: Ints,
    z: Floats,
    spans: tuple[Ints, Ints],
    carried: Records,
    critical: float,
    min_change: float,
) -> int:
    """Rows for `Changes`, with the window's mean in place of both levels. A trend that was already
    running moves its series' `earlier_until` instead."""
    window, count = len(scratch), 0
    for series in range(len(carried)):
        trend, first = carried[series], count
        running = trend.running
        for i in range(spans[0][series], spans[1][series]):
            if running:
                if z[i] * running > critical:
                    trend.until = time[i]
                    if count > first:
                        found[count - 1, UNTIL] = i
                    else:
                        earlier_until[series] = time[i]
                elif z[i] * running <= critical / 2:
                    running = 0.0
            elif abs(z[i]) > critical:
                points = value[i - window + 1 : i + 1]
                mean, noise = mean_and_squares(points)[0], _noise(points)
                least = min_change * percentage_base(mean, noise) / (window - 1)
                if _sen_exceeds(points, np.sign(z[i]), least) and _is_no_step(points, scratch):
                    running, trend.opened, trend.until = np.sign(z[i]), time[i], time[i]
                    record(found[count], i, i - window + 1, mean, mean, noise)
                    count += 1
        trend.running = running
    return count


def _sen_slopes(value: Floats, starts: Ints, window: int) -> Floats:
    earlier, later = np.triu_indices(window, 1)
    slopes = np.empty(len(starts))
    block = max(1, 2**18 // len(later))
    for first in range(0, len(starts), block):
        at = starts[first : first + block, None]
        pairs = (value[at + later] - value[at + earlier]) / (later - earlier)
        slopes[first : first + block] = np.median(pairs, axis=1)
    return slopes


def find_trends(batch: SeriesBatch, settings: TrendSettings) -> Changes:
    """In whole series."""
    return follow_trends(batch, settings, Memory(len(batch)))[0]


def follow_trends(
    batch: SeriesBatch, settings: TrendSettings, memory: Memory
) -> tuple[Changes, EarlierTrends]:
    """`expected` and `level` are the two ends of Sen's line through the first window."""
    critical = -NormalDist().inv_cdf(max(settings.alpha / 2, 1e-300))
    tail, carried = Tail(batch, memory, "trend", settings.warm_up), memory.part("trend", _TREND)
    rows, running = tail.continued(settings.warm_up), np.flatnonzero(carried["running"])
    opened, until = carried["opened"][running], carried["until"].copy()
    z, found = np.zeros(len(rows.value)), np.empty((len(rows.value) // 2 + 1, 6))
    _mann_kendall(z, rows.value, rows.offsets, settings.window)
    scratch, least = np.empty(settings.window), settings.min_change
    count = _trends(
        found, until, scratch, rows.value, rows.time, z, rows.spans, carried, critical, least
    )
    table = found[:count]
    slopes = _sen_slopes(rows.value, table[:, 1].astype(np.int64), settings.window)
    table[:, 3:5] += np.outer(slopes * (settings.window - 1), [-0.5, 0.5])
    tail.advance()
    return Changes.from_table(table, rows), EarlierTrends(running, opened, until[running])
