"""Single transactions in, a row for each frame and bucket of time out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints, offsets_of
from engine.core.errors import InputError
from engine.core.time.durations import nanoseconds
from engine.ingest.derived import known_series, under_totals
from engine.ingest.limits import MOST_BUCKETS
from engine.ingest.points import Points, concat
from engine.ingest.settings import ReadingSettings
from engine.ingest.statistics import Groups, statistic

_BATCH_ROWS = 1_000_000


@dataclass(frozen=True)
class Session:
    """A session so far: its latest busy bucket, and the time at which each frame joined it."""

    latest: int
    joined: dict[str, int]


class Bucketer:
    """Takes transactions in order of time, whole buckets at once.

    A session is a stretch with no pause of `session_gap` in all frames together. A frame has a
    row for every bucket from its first transaction in a session to the session's end.
    """

    def __init__(self, source: ReadingSettings, session: Session | None = None) -> None:
        assert source.transactions
        self._sessions = [session] if session else []
        self._width = nanoseconds(source.transactions.bucket)
        self._gap = max(nanoseconds(source.transactions.session_gap), 1)
        self._statistics = {name: statistic(name) for name in source.transactions.series}
        self._totals = [known_series(name, self._statistics) for name in source.level_totals]
        self._made = 0

    def buckets(self, transactions: Points) -> Iterator[Points]:
        """The transactions' buckets in batches, each with every frame of its times."""
        if not len(transactions):
            return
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
        order = np.lexsort((transactions.time, transactions.frame, bucket))
        bucket, frame = bucket[order], transactions.frame[order]
        is_first = np.r_[True, (bucket[1:] != bucket[:-1]) | (frame[1:] != frame[:-1])]
        group = np.cumsum(is_first) - 1
        counts = np.bincount(group).astype(np.float64)
        value = next(iter(transactions.values.values()), np.full(len(order), np.nan))[order]
        value, group = value[~np.isnan(value)], group[~np.isnan(value)]
        measured, starts, sizes = np.unique(group, return_index=True, return_counts=True)
        groups = Groups(value, value[np.lexsort((value, group))], starts, sizes)
        values: dict[str, Floats] = {}
        for name, compute in self._statistics.items():
            values[name] = counts if name.lower() == "count" else np.full(len(counts), np.nan)
            if len(value) and name.lower() != "count":
                with np.errstate(all="ignore"):
                    result = compute(groups)
                values[name][measured] = np.where(np.isfinite(result), result, np.nan)
        return replace(transactions, time=bucket[is_first], frame=frame[is_first], values=values)

    def session_before(self, time: int) -> Session | None:
        """What a bucketer must know to take up the work again at this bucket."""
        for session in reversed(self._sessions):
            if joined := {name: since for name, since in session.joined.items() if since < time}:
                return Session(min(session.latest, time - self._width), joined)
        return None

    def _filled(self, busy: Points) -> Iterator[Points]:
        """Adds the empty buckets, on an axis from which the pauses between sessions are cut."""
        width = self._width
        ongoing = (
            self._sessions and int(busy.time[0]) - self._sessions[-1].latest - width < self._gap
        )
        before = self._sessions.pop() if ongoing else Session(int(busy.time[0]) - width, {})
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
        self._sessions += sessions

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
            values = {name: _empty_buckets(name, len(runs)) for name in busy.values}
            for name, cells in busy.values.items():
                values[name][targets] = cells[rows]
            time = (places + shifts[owner[runs]]) * width
            yield Points(busy.stamps, time, frames, frame[runs], values)

    def _count(self, buckets: int) -> None:
        self._made += buckets
        if self._made > MOST_BUCKETS:
            raise InputError(
                f"These transactions make {self._made:,} buckets or more, and the limit is "
                f"{MOST_BUCKETS:,}. Choose a longer bucket, a shorter session_gap or a later start."
            )


def _empty_buckets(statistic: str, count: int) -> Floats:
    return np.full(count, 0.0 if statistic.lower() in ("count", "sum") else np.nan)


def _spelled_out(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number in these ranges, after the range that it is in."""
    lengths = (stops - starts).clip(0)
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (starts - offsets_of(lengths)[:-1])[which]
