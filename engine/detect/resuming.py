"""Feeds series to a judge that remembers, in pieces and on threads, whatever that judge is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.parallel import in_parallel
from engine.core.progress import Progress, silent
from engine.core.results.findings import FINDINGS, REVISIONS, revised, series_numbers
from engine.detect.memory import Memory

PIECE_POINTS = 100_000  # small enough to stay in cache, large enough to hide Python's share
SERIES_POINTS = 80  # a series' memory and windows cost about as much as this many points


class Judged(NamedTuple):
    findings: pa.Table  # in FINDINGS
    revisions: pa.Table  # in REVISIONS: of findings that earlier calls returned

    @classmethod
    def concat(cls, calls: Iterable["Judged"]) -> "Judged":
        calls = [cls(FINDINGS.empty_table(), REVISIONS.empty_table()), *calls]
        return cls(*(pa.concat_tables(tables) for tables in zip(*calls, strict=True)))


@dataclass(frozen=True)
class Method:
    """A way of judging that carries a memory. Both functions are called from several threads.

    `judge` gets rows later than all that the memory has seen, perhaps none, and advances it. It
    revises every finding that was open when the call began, even if nothing moved, so that going
    back to an older memory undoes what later ones said.

    `overdue` gets the frame and name of each series, the memory after its last row, and the
    horizon: the newest time in the observable. It finds lasting silences, and changes nothing.
    """

    judge: Callable[[SeriesBatch, Memory], Judged]
    overdue: Callable[[Sequence[tuple[str, str]], Memory, int], Judged]
    whole: bool = False  # later rows may change any verdict, so a series is judged in one call
    unfinished: bool = False  # rows at the horizon may still grow, and wait for a later row

    def ready(self, batch: SeriesBatch, horizon: int) -> SeriesBatch:
        """The rows that can be judged by now."""
        return batch.where(batch.time < horizon) if self.unfinished else batch


def judge_from_start(
    method: Method, batch: SeriesBatch, horizon: int, progress: Progress = silent
) -> pa.Table:
    """The findings of whole series, by series and time."""
    batch = method.ready(batch, horizon)

    def judge_chunk(chunk: Ints) -> pa.Table:
        some, memory = batch.take(chunk), Memory(len(chunk))
        judged = _in_pieces(method, some, memory)
        table = revised(*Judged.concat([judged, method.overdue(some.keys, memory, horizon)]))
        numbers = series_numbers(table, pa.table({"frame": some.frames, "series": some.series}))
        return table.take(np.lexsort((table["time"].to_numpy(), numbers)))

    chunks, tables = _chunks(batch), [FINDINGS.empty_table()]
    for done, table in enumerate(in_parallel(judge_chunk, chunks), 1):
        tables.append(table)
        progress("Detecting", done, len(chunks))
    return pa.concat_tables(tables)


def advance(method: Method, batch: SeriesBatch, memory: Memory) -> Judged:
    """As one call of `judge`, but at a bounded cost in working memory, and on all cores."""
    chunks = _chunks(batch)
    if len(chunks) == 1:
        return _in_pieces(method, batch, memory)

    def judge_chunk(chunk: Ints) -> Judged:
        own = memory.take(chunk)
        judged = _in_pieces(method, batch.take(chunk), own)
        memory.put(chunk, own)
        return judged

    return Judged.concat(in_parallel(judge_chunk, chunks))


def _chunks(batch: SeriesBatch) -> list[Ints]:
    """Consecutive series that make about one piece, or else one long series."""
    group = offsets_of(batch.lengths + SERIES_POINTS)[:-1] // PIECE_POINTS
    edges = [*np.flatnonzero(np.diff(group, prepend=-1)), len(batch)]
    return [np.arange(first, end) for first, end in pairwise(edges)]


def _in_pieces(method: Method, batch: SeriesBatch, memory: Memory) -> Judged:
    count = 1 if method.whole else round(len(batch.time) / PIECE_POINTS)
    if count < 2:
        return method.judge(batch, memory)
    edges = [batch.lengths * number // count for number in range(count + 1)]
    return Judged.concat(method.judge(batch.rows(*span), memory) for span in pairwise(edges))
