"""How many anomalies there are: in all, in each frame, and over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.analyze.incidents.outline import Outline
from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND, WEEK, Clock, Stamps
from engine.core.time.durations import nanoseconds
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_table

_PERIODS = [
    *(n * SECOND // 1000 for n in (1, 10, 100, 1000, 5000, 15_000)),
    *(n * MINUTE for n in (1, 5, 15, 30)),
    *(n * HOUR for n in (1, 3, 6)),
    DAY,
    *(n * WEEK for n in (1, 2, 4, 13, 52, 520)),
]
_A_MONDAY = 4 * DAY
_SHORTEST_NIGHT = 4 * HOUR
_LONGEST_WITHOUT_NIGHTS = 3 * HOUR  # of a period; with longer ones a day has too few


def count_anomalies(snapshot: Snapshot, selection: Selection) -> int:
    anomalies, alerts = _totals(snapshot, selection.but(alerts_only=False))
    return alerts if selection.alerts_only else anomalies


@remembered()
def _totals(snapshot: Snapshot, selection: Selection) -> tuple[int, int]:
    return query_anomalies(snapshot, selection).totals()


@remembered()
def counts_by_frame(snapshot: Snapshot, selection: Selection) -> pd.DataFrame:
    return query_anomalies(snapshot, selection).per("observable", "frame").to_pandas()


@remembered()
def all_frames(snapshot: Snapshot, selection: Selection) -> pd.DataFrame:
    """The rows of `counts_by_frame`, and also the selected frames that have no anomaly."""
    frames = listed_series(snapshot, selection)[["observable", "frame"]].drop_duplicates()
    counted = frames.merge(counts_by_frame(snapshot, selection), how="left")
    return counted.fillna({"anomalies": 0, "alerts": 0}).astype({"anomalies": int, "alerts": int})


listed_series = remembered()(series_table)


def latest(snapshot: Snapshot, selection: Selection, span: str) -> Selection:
    """The selection from `span` before its own newest row on. Days are whole dates."""
    try:
        length = nanoseconds(span)
    except ValueError as error:
        raise InputError(str(error)) from None
    always = selection.but(time_from=None, time_to=None)
    series = listed_series(snapshot, always)
    ends = series[series["points"] > 0].groupby("observable")["last"].max()
    if ends.empty:
        return always
    clocks = [snapshot.clock(str(name)) for name in ends.index]
    newest, is_date = max(
        (int(clock.local(np.array([last]))[0]), clock.daily)
        for clock, last in zip(clocks, ends, strict=True)
    )
    if is_date or length % DAY == 0:
        return always.but(time_from=Clock(Stamps.DATES).text(newest - max(length - DAY, 0)))
    start = newest - newest % SECOND - max(length - SECOND, 0)
    return always.but(time_from=Clock(Stamps.WALL).text(start))


@remembered()
def counts_over_time(snapshot: Snapshot, selection: Selection, periods: int) -> pd.DataFrame:
    """Counts by kind, in the shortest round period that gives at most about `periods` of them."""
    counts = query_anomalies(snapshot, selection).per("observable", "time", "kind").to_pandas()
    local, clocks = np.array(counts["time"], dtype=np.int64), snapshot.clocks
    for name, rows in counts.groupby("observable").indices.items():
        local[rows] = clocks[str(name)].local(local[rows])
    outlines = [outline_of(snapshot, name) for name in counts["observable"].unique()]
    span = int(np.ptp(local)) if len(local) else 0
    is_daily = [outline.clock.daily for outline in outlines]
    # Among a few days' minutes, dates stand at their midnight, and do not turn all into slabs.
    least = DAY if any(is_daily) and span > WEEK else min((o.step for o in outlines), default=0)
    least = DAY if all(is_daily) else min(least, DAY)
    hours, days = _open_hours(local, outlines)
    open_span = min(span, len(days) * (hours[1] - hours[0])) if len(days) else span
    period = _period(least, open_span, periods)
    if period > _LONGEST_WITHOUT_NIGHTS:
        period, days = _period(least, span, periods), days[:0]
    counts["time"] = (local - (local - _A_MONDAY) % period).view("M8[ns]")
    totals = counts.groupby(["time", "kind"], as_index=False)[["anomalies", "alerts"]].sum()
    opens, closes = hours[0] // period * period, (hours[1] // period + 1) * period
    closed = zip((days[:-1] + closes).tolist(), (days[1:] + opens).tolist(), strict=True)
    totals.attrs |= {"period": period, "closed": [(a, b) for a, b in closed if a < b]}
    return totals


def _period(least: int, span: int, periods: int) -> int:
    return next((p for p in _PERIODS if p >= least and p * periods > span), _PERIODS[-1])


def _open_hours(local: Ints, outlines: Sequence[Outline]) -> tuple[tuple[int, int], Ints]:
    """The first and last time of day with rows, and the days with some if there are nights."""
    if not len(local) or any(outline.clock.daily for outline in outlines):
        return (0, DAY), local[:0]
    first, last, times = local.min(), local.max(), [local]
    for outline in outlines:
        near = slice(*outline.times.searchsorted([first - DAY, last + DAY]))
        own = outline.clock.local(outline.times[near])
        times.append(own[(own >= first) & (own <= last)])
    days, of_day = np.divmod(np.concatenate(times), DAY)
    hours = int(of_day.min()), int(of_day.max())
    return hours, np.unique(days) * DAY if hours[1] - hours[0] < DAY - _SHORTEST_NIGHT else days[:0]
