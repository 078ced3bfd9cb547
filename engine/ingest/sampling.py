"""Collects the source's own rows behind one bucket, up to a number and within a time."""

import time
from collections.abc import Container, Iterator

import numpy as np
import pandas as pd

from engine.ingest.cells.text import key_text
from engine.ingest.layout import Layout
from engine.ingest.points import Points
from engine.ingest.reader import Reader
from engine.ingest.settings import ReadingSettings
from engine.ingest.sieve import Past
from engine.ingest.table import Table
from engine.ingest.transactions import Bucketer

_LONGEST = 15  # seconds
_MOST_COLUMNS, _LONGEST_CELL = 60, 500


class Enough(Exception):
    """Ends the reading."""


class Sampler(Reader):
    """A reader that makes no points, and keeps the rows of some frames and times as text."""

    def __init__(
        self,
        source: ReadingSettings,
        timezone: str | None,
        past: Past,
        resumes_despite: tuple[str, ...],
        wanted: tuple[Container[str], int, int],
        limit: int,
    ) -> None:
        """`wanted` are the frames, and the first and last time."""
        super().__init__(source, timezone, past, resumes_despite)
        self._frames, *span = wanted
        self.only = span[0], span[1]
        self._limit, self._deadline = limit, time.monotonic() + _LONGEST
        self._found: list[pd.DataFrame] = []
        self.is_partial = False

    def notice(self, table: Table, layout: Layout, points: Points) -> None:
        assert self.only
        first, last = self.only
        is_wanted = (points.time >= first) & (points.time <= last) & points.is_in(self._frames)
        room = self._limit - sum(map(len, self._found))
        if len(rows := np.flatnonzero(is_wanted)):
            self._found.append(self._as_text(table, points, rows[:room]))
        if len(rows) > room or time.monotonic() > self._deadline:
            self.is_partial = True
            raise Enough

    def finished(self, points: Points, bucketer: Bucketer | None = None) -> Iterator[Points]:
        return iter(())

    @property
    def rows(self) -> pd.DataFrame:
        """In order of time. The measured column, or the difference of two, is of numbers."""
        if not self._found:
            return pd.DataFrame()
        return pd.concat(self._found).sort_index(kind="stable").reset_index(drop=True)

    def _as_text(self, table: Table, points: Points, rows: np.ndarray) -> pd.DataFrame:
        columns = table.take(rows).columns
        names = [n for n, c in columns.items() if not (table.is_fix and c.null_count == len(c))]
        cells = {
            name: [key_text(c)[:_LONGEST_CELL] for c in columns[name].cast("string").to_pylist()]
            for name in names[:_MOST_COLUMNS]
        }
        found = pd.DataFrame(cells, index=points.time[rows])
        rules = self.source.transactions
        if rules and rules.column in points.values:
            name = " − ".join(table.find(name) or name for name in rules.columns)
            found[name] = points.values[rules.column][rows]
        return found
