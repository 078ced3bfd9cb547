"""Turns the stored anomalies of a selection into transactions, and searches them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.analyze.aligned import typical_step
from engine.analyze.associations.network import Network
from engine.analyze.associations.search import find_associations
from engine.analyze.associations.transactions import Item, Transactions
from engine.analyze.settings import AssociationSettings
from engine.core.arrays import Ints
from engine.core.selection import Selection
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.time.durations import nanoseconds
from engine.core.vocabulary import Label, SeriesKey
from engine.workflows.analysis.alignment import common_clock, on_clock
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_table, times_in

_A_MONDAY = 4 * DAY


@remembered(6)  # a page asks again at each click
def network_of(snapshot: Snapshot, selection: Selection, settings: AssociationSettings) -> Network:
    transactions, clock, frames = _transactions(
        snapshot, selection, settings.bucket, settings.level
    )
    names = dict.fromkeys(item.observable for item in transactions.items)
    by_date = [
        n for n in names if clock.daily and not settings.bucket and not snapshot.clock(n).daily
    ]
    return Network(find_associations(transactions, frames, settings), clock, tuple(by_date))


@remembered(2)
def _transactions(
    snapshot: Snapshot, selection: Selection, bucket: str | None, level: str
) -> tuple[Transactions, Clock, Ints]:
    """With their clock, and how many frames were alive at each of their times."""
    series = series_table(snapshot, selection)
    times = {
        n: times_in(snapshot, selection.but(observable=[n])) for n in series["observable"].unique()
    }
    times = {name: time for name, time in times.items() if len(time)}
    clocks = {name: snapshot.clock(name) for name in times}
    clock, bucket_of = _buckets(times, clocks, bucket)
    series = series[series["observable"].isin(times)]

    def in_buckets(table: pd.DataFrame, column: str) -> Ints:
        time = table[column].to_numpy(np.int64, copy=True)
        for name, rows in table.groupby("observable").indices.items():
            time[rows] = bucket_of(time[rows], clocks[str(name)])
        return time

    anomalies = _episodes(snapshot, selection, series)
    for column in ("time", "born", "ended"):
        anomalies[column] = in_buckets(anomalies, column)
    buckets = [np.empty(0, np.int64), *(bucket_of(times[name], clocks[name]) for name in times)]
    transactions = Transactions.collect(anomalies, np.unique(np.concatenate(buckets)), level)
    frames = series.groupby(["observable", "frame"], as_index=False)
    lives = frames.agg(first=("first", "min"), last=("last", "max"))
    born, ended = (np.sort(in_buckets(lives, column)) for column in ("first", "last"))
    alive = born.searchsorted(transactions.times, "right") - ended.searchsorted(transactions.times)
    return transactions, clock, alive


def _episodes(snapshot: Snapshot, selection: Selection, series: pd.DataFrame) -> pd.DataFrame:
    """The anomalies not labelled normal, each at its start and with the life of its series."""
    rows = query_anomalies(snapshot, selection).rows()
    found = rows.select([*Item._fields, "since", "label"]).to_pandas()
    found = found[found["label"] != Label.NORMAL].merge(series, on=list(SeriesKey._fields))
    return found.rename(columns={"since": "time", "first": "born", "last": "ended"})


def _buckets(
    times: dict[str, Ints], clocks: dict[str, Clock], bucket: str | None
) -> tuple[Clock, Callable[[Ints, Clock], Ints]]:
    """The clock of the transactions, and the start of the bucket of any time on another."""
    common = common_clock(clocks.values())
    step = 1
    if bucket:
        step = nanoseconds(bucket)
    elif len(times) > 1 and not common.daily:
        step = max(map(typical_step, times.values()))
    if step % DAY == 0:
        common = Clock(Stamps.DATES)
    elif common.daily:
        step = max(1, step // DAY) * DAY

    def bucket_of(time: Ints, own: Clock) -> Ints:
        time = on_clock(time, own, common)
        return time - (common.local(time) - _A_MONDAY) % step

    return common, bucket_of
