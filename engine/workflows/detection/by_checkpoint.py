"""Detection that resumes each series from its latest checkpoint before its earliest change.

The series of several partitions are numbered as one, so that they share the judge's calls.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.results.findings import series_numbers
from engine.core.selection import EARLIEST, LATEST
from engine.detect.checkpoints import OLDER_LAG, RECENT_LAG, Checkpoints
from engine.detect.kernel import source_digest
from engine.detect.resuming import Judged, Method
from engine.store.files.anomalies import Redone, replace_anomalies
from engine.store.files.index import KEY, with_values
from engine.store.files.parts import Content
from engine.store.files.values import read_since
from engine.workflows.detection.saved_state import read_older, read_recent, save
from engine.workflows.detection.shortened import has_expired_rows, reaching, redone_from
from engine.workflows.detection.task import PartitionTask, Work, groups

_COSTLY_READ = 1000  # stored rows for each series: reading them again costs more than saving


def detect_by_checkpoint(task: PartitionTask, method: Method, works: Sequence[Work]) -> list[Work]:
    return _Resumption(task, method, works).run()


class _Resumption:
    """Each array has an entry for every series in the partitions' indexes, due or not."""

    def __init__(self, task: PartitionTask, method: Method, works: Sequence[Work]) -> None:
        self.task, self.method, self.works = task, method, works
        # Only the code that wrote a memory knows its layout.
        self.stamp = f"{task.fingerprint} {source_digest()}"
        index = pa.concat_tables(work.series for work in works).combine_chunks()
        self.keys, self.due = index.select(KEY), np.concatenate([work.due for work in works])
        self.edges = offsets_of(np.array([len(work.due) for work in works]))
        self.home = np.repeat(np.arange(len(works)), np.diff(self.edges))
        self.points = index["points"].to_numpy() + index["expired"].to_numpy()  # all there were
        self.shortened, self.redone_from = has_expired_rows(index, task), redone_from(index, task)
        changed = index["changed"].to_numpy()

        saved = [read_recent(work.partition, work.series.select(KEY), self.stamp) for work in works]
        self.recent = Checkpoints.concat([each.recent for each in saved])
        self.since = [each.since for each in saved]
        usable = np.concatenate([each.found for each in saved])
        usable &= np.array(index["fingerprint"]) == task.fingerprint
        self.unsaved = np.where(usable, np.minimum(index["unsaved"].to_numpy(), changed), EARLIEST)

        silent = (changed == LATEST) & (index["last"].to_numpy() < index["horizon"].to_numpy())
        # With no lag, a silent series has nothing to judge again when the horizon moves.
        self.lag = np.where(silent | method.whole, 0, RECENT_LAG)
        self.going_back = self.due & ~self._still_holds(self.recent)
        self.saving = np.array([self._is_worth_saving(home) for home in range(len(works))])
        self.older = self._older_checkpoints()

    def run(self) -> list[Work]:
        start = np.where(self.going_back, self.older.time, self.recent.time) + 1
        rows = np.where(self.going_back, self.older.rows, self.recent.rows)
        rebuilt = self.going_back & self.out_of_reach
        start[rebuilt] = self.task.kept_from
        lasting, provisional = [], []
        for group in groups(self.due, self.points - rows):
            up_to_recent, after_recent = self._judge(group, start)
            lasting.append(up_to_recent)
            provisional.append(after_recent)
        self.older.put(self.out_of_reach, self.recent.take(self.out_of_reach))

        findings, revisions = Judged.concat(lasting)
        if rebuilt.any():
            redone = np.minimum(self.redone_from, self.recent.time + 1)
            start[rebuilt] = np.maximum(redone, self.task.kept_from)[rebuilt]
            findings = findings.filter(
                reaching(findings, self.keys, np.where(rebuilt, start, EARLIEST))
            )
        return self._write(start, Judged(findings, revisions), Judged.concat(provisional))

    def _still_holds(self, checkpoints: Checkpoints) -> Bools:
        holds = checkpoints.time < self.unsaved
        if self.method.unfinished:
            holds &= checkpoints.time < self.task.horizon
        if self.method.whole:
            holds &= checkpoints.rows == self.points
        return holds

    def _is_worth_saving(self, home: int) -> bool:
        """Whether a partition's checkpoints are void, or resuming from them has grown costly."""
        due = self.due & (self.home == home)
        behind = (self.points - self.recent.rows)[due]
        values = self.works[home].partition.holding(Content.VALUES)
        earliest = self.unsaved[due].min()
        return bool(
            self.going_back[due].any()
            or behind.max() >= 2 * RECENT_LAG
            or self._has_its_turn(home)
            or np.mean((behind > 0) & (self.lag[due] == 0)) > 0.5
            or sum(part.rows for part in values if part.last >= earliest)
            > _COSTLY_READ * len(self.works[home].due)
        )

    def _has_its_turn(self, home: int) -> bool:
        """Partitions save at different rows, so that no one round of a watch pays for all."""
        own = np.flatnonzero(self.due & (self.home == home))
        longest = own[self.points[own].argmax()]
        rows = np.array([self.recent.rows[longest] + RECENT_LAG, self.points[longest]])
        saved_in, now = (rows + self.works[home].partition.number) // RECENT_LAG
        return bool(now > saved_in)

    def _older_checkpoints(self) -> Checkpoints:
        """Those that hold, where they are needed. Series go back to one that has fallen behind."""
        older = Checkpoints.concat(
            [
                read_older(work.partition, work.series.select(KEY), self.stamp)
                if saving
                else Checkpoints.cold(len(work.due))
                for work, saving in zip(self.works, self.saving, strict=True)
            ]
        )
        is_overtaken = self.shortened & (older.time < self.task.kept_from)
        void = self.due & (~self._still_holds(older) | is_overtaken)
        # With no way back to the first row, the recent checkpoint will serve as the older too.
        self.out_of_reach = void & self.shortened & self.saving[self.home]
        older.put(void, Checkpoints.cold(int(void.sum())))
        self.renewing = self.due & self.saving[self.home] & (not self.method.whole)
        self.renewing &= (self.points - older.rows >= 2 * OLDER_LAG) & ~self.out_of_reach
        returning = self.renewing & ~self.going_back & (self.recent.rows >= self.points - OLDER_LAG)
        for home in np.unique(self.home[returning]):
            # Only a few at a time, or every series would judge thousands of rows in one round.
            own = np.flatnonzero(returning & (self.home == home))
            share = (self.points - self.recent.rows)[own].max() / OLDER_LAG
            furthest_first = own[np.argsort((older.rows - self.points)[own], kind="stable")]
            self.renewing[furthest_first[int(share * len(self.works[home].due)) + 1 :]] = False
        self.going_back |= self.renewing & returning
        return older

    def _judge(self, group: Ints, start: Ints) -> tuple[Judged, Judged]:
        """Move the group's checkpoints. What was found up to the recent ones, and what after."""
        method, horizon = self.method, self.task.horizon
        at, back = self.recent.take(group), self.going_back[group]
        at.put(back, self.older.take(group[back]))
        stored = self._rows(group, start)
        at.rows[back] = (self.points[group] - stored.lengths)[back]  # with any that have expired
        batch = method.ready(stored, horizon)
        saving, renewing = self.saving[self.home[group]], self.renewing[group]
        older_at = np.where(renewing, np.maximum(batch.lengths - OLDER_LAG, 0), 0)
        recent_at = np.where(saving, np.maximum(batch.lengths - self.lag[group], older_at), 0)

        calls = []
        if older_at.any():
            calls.append(at.advance(method, batch.rows(0, older_at)))
            self.older.put(group[renewing], at.take(renewing))
        if recent_at.any():
            calls.append(at.advance(method, batch.rows(older_at, recent_at)))
        if saving.any():
            self.recent.put(group, at)
            self._keep(stored.rows(recent_at, stored.lengths), group)
        # Even without rows, this call names the findings that are open at the checkpoint.
        rest = at.advance(method, batch.rows(recent_at, batch.lengths))
        overdue = method.overdue(batch.keys, at.memory, horizon)
        return Judged.concat(calls), Judged.concat([rest, overdue])

    def _rows(self, group: Ints, start: Ints) -> SeriesBatch:
        """From each series' start: the saved rows as far as they hold, and then the stored ones."""
        batches = []
        for home in np.unique(self.home[group]):
            own = group[self.home[group] == home]
            first = np.where(self.going_back[own], start[own], self.unsaved[own])
            saved = self.since[home].take(own - self.edges[home])
            until = np.where(self.going_back[own], EARLIEST, first)
            saved = saved.where(saved.time < np.repeat(until, saved.lengths))
            wanted = dict(zip(saved.keys, first.tolist(), strict=True))
            batches.append(read_since(self.works[home].partition, wanted, saved))
            assert len(batches[-1]) == len(own)
        return SeriesBatch.concat(batches)

    def _keep(self, since: SeriesBatch, group: Ints) -> None:
        """Make these the group's rows since its recent checkpoints, where they will be saved."""
        for home in np.intersect1d(self.home[group], np.flatnonzero(self.saving)):
            own, old = self.home[group] == home, self.since[home]
            others = np.setdiff1d(np.arange(len(old)), group[own] - self.edges[home])
            self.since[home] = SeriesBatch.join([old.take(others), since.take(np.flatnonzero(own))])
            self.unsaved[group[own]] = LATEST

    def _write(self, start: Ints, lasting: Judged, provisional: Judged) -> list[Work]:
        judged = Judged.concat([lasting, provisional])
        numbers = [series_numbers(table, self.keys) for table in judged]
        reach, settled_before = start.copy(), self.recent.time + 1
        for table, number, early in zip(judged, numbers, map(len, lasting), strict=True):
            time = table["time"].to_numpy()
            np.minimum.at(reach, number, time)
            np.minimum.at(settled_before, number[early:], time[early:])
        reach[~self.going_back] = LATEST

        written = []
        for home, (partition, index, due) in enumerate(self.works):
            own = np.arange(self.edges[home], self.edges[home + 1])
            findings, revisions = (
                table.filter(self.home[number] == home)
                for table, number in zip(judged, numbers, strict=True)
            )
            keys, times = index.select(KEY).filter(due), (start[own[due]], settled_before[own[due]])
            redone = Redone(keys, *times, int(reach[own].min()), findings, revisions)
            partition = replace_anomalies(partition, redone, self.task.token)
            if self.saving[home]:
                state = self.recent.take(own), self.older.take(own), self.since[home]
                partition = save(partition, *state, self.stamp, self.task.token)
            index = with_values(index, slice(None), {"unsaved": self.unsaved[own]})
            written.append(Work(partition, index, due))
        return written
