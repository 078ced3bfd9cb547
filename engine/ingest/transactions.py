"""Single transactions in, a row for each frame and bucket of time out."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Ints, offsets_of
from engine.core.errors import InputError
from engine.core.output.words import count
from engine.core.time.durations import nanoseconds
from engine.ingest.buckets import fitting_bucket
from engine.ingest.derived import known_series, under_totals
from engine.ingest.limits import ALWAYS_BUCKETS, MOST_BUCKETS, MOST_BUCKETS_AN_EVENT
from engine.ingest.points import Points, concat
from engine.ingest.settings import ReadingSettings
from engine.ingest.statistics import grouped, stable_order, statistic

_BATCH_ROWS = 1_000_000


@dataclass(frozen=True)
class Session:
    """A session so far: its latest busy bucket, and the time at which each frame joined it."""

    latest: int
    joined: dict[str, int]

    def before(self, time: int, width: int) -> "Session | None":
        """What a bucketer must know of it to take up the work again at this bucket."""
        joined = {name: since for name, since in self.joined.items() if since < time}
        return Session(min(self.latest, time - width), joined) if joined else None


class Bucketer:
    """Takes transactions in order of time, whole buckets at once.

    A session is a stretch with no pause of `session_gap` in all frames together. A frame has a
    row for every bucket from its first transaction in a session to the session's end.
    """

    def __init__(
        self,
        source: ReadingSettings,
        session: Session | None = None,
        *,
        tallies: Sequence[str] = (),
        prefix: str = "",
    ) -> None:
        """`tallies` are further columns, which are summed. `prefix` names what is measured."""
        assert source.transactions
        self.sessions = [session] if session else []
        self._width = source.transactions.width
        self._gap = max(nanoseconds(source.transactions.session_gap), 1)
        wanted = source.transactions.series
        self._counts = [name for name in wanted if name.lower() == "count"]
        self._tallies = tallies
        measures = [name for name in wanted if name not in self._counts]
        self._statistics = {prefix + name: statistic(name) for name in measures}
        sums = [prefix + name for name in measures if name.lower() == "sum"]
        self._zero_if_empty = {*self._counts, *tallies, *sums}
        series = [*self._counts, *tallies, *self._statistics]
        self._totals = [known_series(name, series) for name in source.level_totals]
        self._is_first = session is None
        self._made = self._taken = 0

    def buckets(self, transactions: Points) -> Iterator[Points]:
        """The transactions' buckets in batches, each with every frame of its times."""
        if not len(transactions):
            return
        if self.sessions and (early := transactions.time < self.sessions[-1].latest).any():
            apart = copy(self)  # stray stamps that have turned out to be real
            apart.sessions = []
            yield from apart.buckets(transactions.take(early))
            yield from self.buckets(transactions.take(~early))
            return
        self._taken += len(transactions)
        totals: set[str] = set()
        if self._totals:
            copies = under_totals(transactions)
            totals = set(copies.frames) - set(transactions.frames)
            transactions = concat([transactions, copies.take(copies.is_in(totals))])
        for batch in self._filled(self._summarised(transactions)):
            for name in batch.values.keys() - self._totals if totals else ():
                batch.values[name][batch.is_in(totals)] = np.nan
            yield batch

    def _summarised(self, transactions: Points) -> Points:
        """The busy buckets, in order of time."""
        bucket = transactions.time // self._width * self._width
        order = _by_bucket_and_frame(transactions, self._width)
        bucket, frame = bucket[order], transactions.frame[order]
        is_first = np.r_[True, (bucket[1:] != bucket[:-1]) | (frame[1:] != frame[:-1])]
        group = np.cumsum(is_first) - 1
        values: dict[str, Any] = {
            name: np.bincount(group).astype(np.float64) for name in self._counts
        }
        values |= {n: np.bincount(group, transactions.values[n][order]) for n in self._tallies}
        values |= {name: np.full(group[-1] + 1, np.nan) for name in self._statistics}
        value = next(iter(transactions.values.values()))[order] if self._statistics else np.empty(0)
        if (known := ~np.isnan(value)).any():
            measured, groups = grouped(value[known], group[known])
            for name, compute in self._statistics.items():
                with np.errstate(all="ignore"):
                    result = compute(groups)
                values[name][measured] = np.where(np.isfinite(result), result, np.nan)
        return replace(transactions, time=bucket[is_first], frame=frame[is_first], values=values)

    def session_before(self, time: int) -> Session | None:
        """What a bucketer must know to take up the work again at this bucket."""
        earlier = (session.before(time, self._width) for session in reversed(self.sessions))
        return next(filter(None, earlier), None)

    def _filled(self, busy: Points) -> Iterator[Points]:
        """Adds the empty buckets, on an axis from which the pauses between sessions are cut."""
        width = self._width
        ongoing = self.sessions and int(busy.time[0]) - self.sessions[-1].latest - width < self._gap
        before = self.sessions.pop() if ongoing else Session(int(busy.time[0]) - width, {})
        steps = np.diff(busy.time, prepend=before.latest)
        opens = steps - width >= self._gap
        session = np.cumsum(opens)
        place = np.cumsum(np.where(opens, 1, steps // width)) - 1
        is_last = np.r_[opens[1:], True]
        ends, shifts = place[is_last], (busy.time // width - place)[is_last]

        sessions = [Session(int(latest), {}) for latest in busy.time[is_last]]
        sessions[0].joined.update(before.joined)
        for row in np.flatnonzero(~pd.Index(session * len(busy.frames) + busy.frame).duplicated()):
            joined = sessions[session[row]].joined
            joined.setdefault(busy.frames[busy.frame[row]], int(busy.time[row]))
        self.sessions += sessions

        frames = list(dict.fromkeys([*busy.frames, *before.joined]))
        owner = np.repeat(np.arange(len(sessions)), [len(each.joined) for each in sessions])
        frame = pd.Index(frames).get_indexer([name for each in sessions for name in each.joined])
        since = np.array([time for each in sessions for time in each.joined.values()])
        starts, stops = (since // width - shifts[owner]).clip(0), ends[owner] + 1
        self._count(int((stops - starts).sum(dtype=np.float64)))

        step = max(_BATCH_ROWS // int(np.bincount(owner).max()), 1)
        for low in range(0, int(ends[-1]) + 1, step):
            runs, places = _spelled_out(starts.clip(low), stops.clip(max=low + step))
            rows = slice(*np.searchsorted(place, [low, low + step]))
            codes = pd.Index((places - low) * len(frames) + frame[runs])
            targets = codes.get_indexer((place[rows] - low) * len(frames) + busy.frame[rows])
            values = {
                name: np.full(len(runs), 0.0 if name in self._zero_if_empty else np.nan)
                for name in busy.values
            }
            for name, cells in busy.values.items():
                values[name][targets] = cells[rows]
            time = (places + shifts[owner[runs]]) * width
            yield Points(busy.stamps, time, frames, frame[runs], values)

    def _count(self, buckets: int) -> None:
        self._made += buckets
        is_sparse = self._made > max(ALWAYS_BUCKETS, MOST_BUCKETS_AN_EVENT * self._taken)
        if self._made > MOST_BUCKETS or (is_sparse and self._is_first):
            bucket = fitting_bucket(self._width * self._made / min(self._taken, ALWAYS_BUCKETS))
            why = "nearly all empty" if is_sparse else f"and the limit is {MOST_BUCKETS:,}"
            raise InputError(
                f"{count(self._taken, 'event')} would make {self._made:,} buckets, {why}. "
                f"Choose a longer bucket, such as --bucket {bucket}."
            )


def _by_bucket_and_frame(transactions: Points, width: int) -> Ints:
    """Within each, in order of time."""
    order = np.argsort(transactions.time, kind="stable")  # quick, as logs are nearly in order
    bucket = transactions.time[order] // width
    place = np.cumsum(np.diff(bucket, prepend=bucket[0]) > 0)
    return order[stable_order(place * len(transactions.frames) + transactions.frame[order])]


def _spelled_out(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number in these ranges, after the range that it is in."""
    lengths = (stops - starts).clip(0)
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (starts - offsets_of(lengths)[:-1])[which]
