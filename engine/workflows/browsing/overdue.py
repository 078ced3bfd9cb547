"""Whether a whole source is overdue by the clock, by the rule that finds one series' silences."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Ints, offsets_of, sorted_union
from engine.core.batch import SeriesBatch
from engine.core.patterns import matches
from engine.core.selection import EARLIEST
from engine.core.time.clock import DAY, SECOND, WEEK
from engine.core.vocabulary import SeriesKey
from engine.detect.memory import Memory
from engine.detect.silence import find_silences, overdue_silences
from engine.store.files.index import KEY
from engine.store.files.values import read_values
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.contexts import context_of
from engine.workflows.site.snapshot import Snapshot, remembered

_WITNESSES = 4  # frames with the newest row, and as many of all, whose rows give a source's pace
_HISTORY, _LEAST_ROWS = 5 * WEEK, 300
_FEWEST_ROWS = 30  # that show a pace


class _Habits(NamedTuple):
    keys: list[tuple[str, str]]
    memory: Memory


def overdue_since(snapshot: Snapshot, name: str, due: int) -> int | None:
    """The time at which too many rows were missing, if all those up to `due` should be there."""
    outline = outline_of(snapshot, name)
    if due <= outline.newest:
        return None
    keys, memory = _habits(snapshot, name)
    timetable = replace(context_of(snapshot, name), unfinished=False)
    found = overdue_silences(keys, memory, due, snapshot.observable(name).detection, timetable)
    return min(found.findings["time"].to_pylist(), default=None)


def busiest_series(snapshot: Snapshot, name: str) -> SeriesKey:
    return SeriesKey(name, *_by_traffic(snapshot, name).iloc[0][KEY])


def _rows_version(snapshot: Snapshot, name: str) -> object:
    return snapshot.stored[name].partitions, snapshot.text


@remembered(500, _rows_version)
def _habits(snapshot: Snapshot, name: str) -> _Habits:
    """The source's times as one series, once for each way in which known events excuse it."""
    index, timetable = _by_traffic(snapshot, name), context_of(snapshot, name)
    excuses = pd.DataFrame(
        {
            number: matches(index["frame"], event.frame) & matches(index["series"], event.series)
            for number, event in enumerate(timetable.events)
        }
    )
    chosen = index[~excuses.duplicated().to_numpy()] if timetable.events else index.head(1)
    times = _with_a_whole_day(_times(snapshot, name, index), outline_of(snapshot, name).step)
    count = len(chosen)
    batch = SeriesBatch(
        chosen["frame"].tolist(),
        chosen["series"].tolist(),
        offsets_of(np.full(count, len(times))),
        np.tile(times, count),
        np.ones(count * len(times)),
    )
    memory, settings = Memory(count), snapshot.observable(name).detection
    find_silences(batch.where(timetable.counted(batch, True)), memory, settings, timetable)
    return _Habits(list(batch.keys), memory)


def _with_a_whole_day(times: Ints, step: int) -> Ints:
    """A source too young to have shown its hours is taken to run all day, so its stop is told."""
    if len(times) < _FEWEST_ROWS or times[-1] - times[0] >= DAY or step < SECOND:
        return times
    return np.concatenate([times[0] - step * np.arange(DAY // step + 1, 0, -1), times])


def _by_traffic(snapshot: Snapshot, name: str) -> pd.DataFrame:
    """The index, with the longest series of the busiest frames first, and totals last."""
    index, outline = snapshot.stored[name].index, outline_of(snapshot, name)
    numbers = outline.frame_numbers(index["frame"].to_numpy())
    weight = np.where(numbers < 0, -1, outline.shares[numbers] * index["points"].to_numpy())
    return index.iloc[np.argsort(-weight, kind="stable")]


def _times(snapshot: Snapshot, name: str, index: pd.DataFrame) -> Ints:
    stored, outline = snapshot.stored[name], outline_of(snapshot, name)
    groups = index, index[index["last"] == outline.newest]
    witnesses = pd.concat(rows.drop_duplicates("frame").head(_WITNESSES) for rows in groups)
    keys = set(witnesses[KEY].itertuples(False, None))
    first = max(outline.newest - max(_HISTORY, _LEAST_ROWS * outline.step), EARLIEST)
    partitions = stored.partitions_of(witnesses["frame"].tolist())
    batches = [read_values(partition, keys, first) for partition in partitions]
    if snapshot.observable(name).source.transactions:
        # An empty bucket is stored only once a later one is busy, so it was never on time.
        batches = [batch.where(batch.value != 0) for batch in batches]
    return sorted_union(np.array([outline.newest]), *(np.unique(each.time) for each in batches))
