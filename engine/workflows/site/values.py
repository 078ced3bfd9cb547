"""Reads the stored series and their points."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from engine.core.arrays import Ints, sorted_union
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.store.files.index import KEY
from engine.store.files.parts import Content
from engine.store.files.values import read_values
from engine.store.queries.value_query import distinct_times
from engine.workflows.site.scoping import scopes_of, series_in
from engine.workflows.site.snapshot import Snapshot, remembered


def series_table(snapshot: Snapshot, selection: Selection) -> pd.DataFrame:
    """The observable, frame, series, points, first and last time of each selected series."""
    columns = ["observable", *KEY, "points", "first", "last"]
    tables = [
        series_in(scope).assign(observable=scope.stored.name)[columns]
        for scope in scopes_of(snapshot, selection)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def series_keys(snapshot: Snapshot, name: str) -> pa.Table:
    """The frame and name of each of an observable's series."""
    index = snapshot.stored[name].index
    return pa.table({column: pa.array(index[column]).cast(pa.string()) for column in KEY})


def _value_files(snapshot: Snapshot, key: SeriesKey) -> object:
    stored = snapshot.stored.get(key.observable)
    return stored and stored.partitions_of([key.frame])[0].holding(Content.VALUES)


@remembered(12, _value_files)  # a page's worth of charts, which are zoomed and clicked again
def load_series(snapshot: Snapshot, key: SeriesKey) -> SeriesBatch:
    """One whole series."""
    snapshot.observable(key.observable)
    if stored := snapshot.stored.get(key.observable):
        (partition,) = stored.partitions_of([key.frame])
        if len(batch := read_values(partition, [(key.frame, key.series)])):
            return batch
    raise InputError(f"There is no series {key}. Check the names, or update its source.")


def batches_of(snapshot: Snapshot, selection: Selection) -> Iterator[tuple[str, SeriesBatch]]:
    """The selected points, a partition at a time, each with its observable's name."""
    for scope in scopes_of(snapshot, selection):
        everything = scope.frames is None and scope.series is None
        keys = None if everything else list(series_in(scope)[KEY].itertuples(False, None))
        for partition in scope.partitions:
            batch = read_values(partition, keys, scope.first, scope.last)
            if len(batch):
                batch = batch.where(scope.keeps(batch.time)) if scope.keeps else batch
                yield scope.stored.name, batch


def times_in(snapshot: Snapshot, selection: Selection) -> Ints:
    """Every time at which the selection has a value."""
    return sorted_union(*map(distinct_times, scopes_of(snapshot, selection)))
