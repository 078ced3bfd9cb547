"""Single transactions in, a row for each frame and bucket of time out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.core.batch import offsets_of
from engine.core.errors import InputError
from engine.ingest.derived import known_series, under_totals
from engine.ingest.limits import MOST_BUCKETS
from engine.ingest.points import Points, concat
from engine.ingest.settings import SourceSettings, nanoseconds
from engine.ingest.statistics import Groups, statistic

_BATCH_ROWS = 1_000_000
_ZERO_WHEN_EMPTY = ("count", "sum")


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

    def __init__(self, source: SourceSettings, session: Session | None = None) -> None:
        assert source.transactions
        self.session = session
        self._width = nanoseconds(source.transactions.bucket)
        self._gap = max(nanoseconds(source.transactions.session_gap), 1)
        self._statistics = {name: statistic(name) for name in source.transactions.series}
        self._totals = [known_series(name, self._statistics) for name in source.level_totals]
        self._made = 0

    def buckets(self, transactions: Points) -> Iterator[Points]:
        """In batches, each with every frame of its times."""
        if not len(transactions):
            return
        given = set(transactions.frames)
        if self._totals:
            totals = under_totals(transactions)
            is_new = np.array([name not in given for name in totals.frames], dtype=bool)
            transactions = concat([transactions, totals.take(is_new[totals.frame])])
        for batch in self._filled(self._summarised(transactions)):
            if self._totals:
                is_total = np.array(["All" in name.split(".") for name in batch.frames])[
                    batch.frame
                ]
                for name in batch.values.keys() - self._totals:
                    batch.values[name][is_total] = np.nan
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

    def _filled(self, busy: Points) -> Iterator[Points]:
        """Adds the empty buckets, on an axis from which the pauses between sessions are cut."""
        before = self.session
        if before and not 0 < int(busy.time[0]) - before.latest < self._gap + self._width:
            before = None
        frames = list(dict.fromkeys([*busy.frames, *(before.joined if before else ())]))
        steps = np.diff(busy.time, prepend=before.latest if before else busy.time[0] - self._width)
        opens = steps - self._width >= self._gap
        session = np.cumsum(opens)
        place = np.cumsum(np.where(opens, 1, steps // self._width)) - 1
        is_last = np.r_[opens[1:], True]
        ends, shifts = place[is_last], (busy.time // self._width - place)[is_last]

        firsts = np.flatnonzero(~pd.Index(session * len(frames) + busy.frame).duplicated())
        carried = np.empty(0, dtype=np.int64)
        if before:
            carried = pd.Index(frames).get_indexer(list(before.joined))
            firsts = firsts[(session[firsts] > 0) | ~np.isin(busy.frame[firsts], carried)]
        zeros = np.zeros(len(carried), dtype=np.int64)
        run_frame, run_session = np.r_[carried, busy.frame[firsts]], np.r_[zeros, session[firsts]]
        run_start, run_stop = np.r_[zeros, place[firsts]], ends[run_session] + 1
        self._count(int((run_stop - run_start).sum(dtype=np.float64)))

        joined = dict(before.joined) if before and not session[-1] else {}
        still_open = firsts[session[firsts] == session[-1]]
        joined |= {frames[busy.frame[row]]: int(busy.time[row]) for row in still_open}
        self.session = Session(int(busy.time[-1]), joined)

        step = max(_BATCH_ROWS // int(np.bincount(run_session).max()), 1)
        for low in range(0, int(ends[-1]) + 1, step):
            runs, places = _spelled_out(run_start.clip(low), run_stop.clip(max=low + step))
            rows = slice(*np.searchsorted(place, [low, low + step]))
            codes = pd.Index((places - low) * len(frames) + run_frame[runs])
            targets = codes.get_indexer((place[rows] - low) * len(frames) + busy.frame[rows])
            values = {}
            for name, cells in busy.values.items():
                values[name] = np.full(
                    len(runs), 0.0 if name.lower() in _ZERO_WHEN_EMPTY else np.nan
                )
                values[name][targets] = cells[rows]
            time = (places + shifts[run_session[runs]]) * self._width
            yield Points(busy.stamps, time, frames, run_frame[runs], values)

    def _count(self, buckets: int) -> None:
        self._made += buckets
        if self._made > MOST_BUCKETS:
            raise InputError(
                f"These transactions make {self._made:,} buckets or more, and the limit is "
                f"{MOST_BUCKETS:,}. Choose a longer bucket, a shorter session_gap or a later start."
            )


def _spelled_out(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number in these ranges, after the range that it is in."""
    lengths = (stops - starts).clip(0)
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (starts - offsets_of(lengths)[:-1])[which]
