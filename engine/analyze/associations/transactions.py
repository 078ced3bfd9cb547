"""Anomalies as market baskets: a transaction is a time, and its items are what fired then."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.core.arrays import Bools, Ints

_SMALLEST_MARKET = 20  # items; fewer that fire at once are a group, however small the selection
_FLOOD = 500  # items; so many are market-wide among any number of frames, if also unusual
_FLOOD_TO_USUAL = 5


class Item(NamedTuple):
    """What can fire: a series' anomalies of one kind and direction, or at frame level a frame."""

    observable: str
    frame: str
    series: str = ""
    kind: str = ""
    direction: str = ""

    def __str__(self) -> str:
        return "_".join(filter(None, (*self[:3], self.kind.upper(), self.direction.upper())))


@dataclass(frozen=True)
class Transactions:
    items: Sequence[Item]
    times: Ints  # every bucket with data, in order, whether or not anything fired
    fired: csr_array  # items × times, of ones
    born: Ints  # by item: the first time at which its series has data
    ended: Ints  # and the last

    @classmethod
    def collect(cls, anomalies: pd.DataFrame, times: Ints, level: str) -> "Transactions":
        """The transactions of some anomalies.

        `anomalies` has the fields of `Item`, and `time`, `born` and `ended` as buckets.

        One in a bucket without data, as a gap can be, counts at the next.
        """
        anomalies = (
            anomalies[anomalies["time"].between(*times[[0, -1]])] if len(times) else anomalies[:0]
        )
        fields = list(Item._fields if level == "series" else Item._fields[:2])
        groups = anomalies.groupby(fields, observed=True)
        lives = groups.agg(born=("born", "min"), ended=("ended", "max"))
        cells = groups.ngroup().to_numpy(), np.searchsorted(times, anomalies["time"].to_numpy())
        return cls(
            [Item(*names) for names in lives.index.tolist()],
            times,
            _ones_at(*cells, shape=(len(lives), len(times))),
            lives["born"].to_numpy(np.int64),
            lives["ended"].to_numpy(np.int64),
        )

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.fired.indptr).astype(np.int64)

    def codes(self, *fields: str) -> Ints:
        """A number for each item, which those that agree in these fields share."""
        return self._names.groupby(list(fields)).ngroup().to_numpy()

    @cached_property
    def _names(self) -> pd.DataFrame:
        return pd.DataFrame(self.items, columns=Item._fields)

    def market_wide(self, share: float, frame_count: int | Ints) -> Bools:
        """The times at which so much fired that any two items would seem related."""
        if not share or not self.items:
            return np.zeros(len(self.times), dtype=bool)
        item, time = self.fired.nonzero()
        frame = self.codes("observable", "frame")
        frames = _ones_at(frame[item], time, shape=self.fired.shape).sum(axis=0)
        items = self.fired.sum(axis=0)
        broad = (frames >= share * frame_count) & (frames >= _SMALLEST_MARKET)
        return broad | (items >= max(_FLOOD, _FLOOD_TO_USUAL * np.median(items)))

    def without(self, times: Bools) -> "Transactions":
        kept = np.flatnonzero(~times)
        return replace(self, times=self.times[kept], fired=self.fired[:, kept].sorted_indices())

    def within(self, first: int, last: int) -> csr_array:
        """Items × times: does the item fire from `first` to `last` steps later?"""
        item, time = self.fired.nonzero()
        earlier = (time[:, None] - np.arange(first, last + 1)).ravel()
        inside = (earlier >= 0) & (earlier < len(self.times))
        item = np.repeat(item, last - first + 1)
        return _ones_at(item[inside], earlier[inside], shape=self.fired.shape)


def _ones_at(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), dtype=np.int64), (rows, columns)), shape=shape).sign()
