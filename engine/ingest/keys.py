"""Guesses the key: the fewest and best-named columns that tell apart the rows of one time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Ints
from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.table import Table

_ROWS = 100_000  # that a guess looks at
_MOST_CANDIDATES = 30


def guess_key(
    tables: Sequence[Table],
    time: Sequence[str],
    shares: Mapping[str, float],
    transactions: bool,
    by_name: bool,
) -> tuple[str, ...]:
    """The columns that name the frame.

    `shares` has the share of numbers in each column that may be chosen. With `by_name`, the
    column of an instrument, a member or a gateway is taken even if no stamps collide without it.
    """
    worded = {name for name, share in shares.items() if not share >= 0.5}
    sure = {name for name in shares if names.key_rank(name) < names.SURE_KEY}
    ranked = sorted(shares, key=lambda n: (names.key_rank(n), n not in worded, not names.is_id(n)))
    candidates = [name for name in ranked if _could_be_key(tables[0], name, shares[name])]
    owners = [
        name
        for name in candidates
        if by_name and names.names_an_owner(name, numbers=name not in worded)
    ]
    candidates.sort(key=lambda name: name not in {*sure, *owners, *candidates[:20]})
    if not candidates:
        return ()
    sample = _Sample(tables, time, candidates[:_MOST_CANDIDATES])
    key: list[str] = []
    for name in filter(sample.is_filled, sample.codes):
        if (name in sure and not key) or (name in worded and sample.names_a_group(key, name)):
            key.append(name)
    while not transactions and (separator := sample.best_separator(key, worded, shares)):
        key.append(separator)
    for name in (name for name in sample.codes if name in owners and name not in key):
        is_whole = sample.is_filled(name) or (key and names.is_suffix(name))
        if is_whole and (not key or sample.frames([*key, name]) > sample.frames(key)):
            key.append(name)
    for name in key[::-1]:
        rest = [other for other in key if other != name]
        if rest and sample.frames(rest) == sample.frames(key):
            key = rest
    return tuple(name for name in shares if name in key)


def _could_be_key(table: Table, name: str, share: float) -> bool:
    column = table.columns[table.require(name)]
    if column.null_count == len(column) or pa.types.is_boolean(column.type):
        return False
    if names.key_rank(name) < names.SURE_KEY or share < 0.9:
        return True
    if names.is_measure(name) or names.is_label(name):
        return False
    cells = text.as_text(column.slice(0, 200))
    return bool(text.matching(cells, r"^\s*(\w+|-1)(\.0)?\s*$").all())


class _Sample:
    """All the rows of some times, with each cell as a number."""

    def __init__(self, tables: Sequence[Table], time: Sequence[str], columns: Sequence[str]):
        tables = [_rows_of_some_times(table, time[0], _ROWS // len(tables)) for table in tables]
        self.file = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        self.codes: dict[str, Ints] = {}
        self._blanks: dict[str, float] = {}
        for name in [*time, *columns]:
            pieces = [table.columns[table.require(name)].cast(pa.string()) for table in tables]
            cells = pa.chunked_array([c for piece in pieces for c in piece.chunks], pa.string())
            self.codes[name] = text.distinct(pc.ascii_trim_whitespace(cells))[1]
            self._blanks[name] = cells.null_count / max(len(cells), 1)
        self.time = self._combined(time)
        for name in time:
            del self.codes[name]

    def _combined(self, columns: Sequence[str], start: Ints | None = None) -> Ints:
        codes = np.zeros(len(self.file), dtype=np.int64) if start is None else start
        for name in columns:
            codes = pd.factorize(codes * len(self.file) + self.codes[name])[0]
        return codes

    def frames(self, key: Sequence[str], start: Ints | None = None) -> int:
        return len(pd.unique(self._combined(key, start)))

    def clashes(self, key: Sequence[str]) -> int:
        """Rows that repeat the time and key of another in their file."""
        return len(self.file) - self.frames(key, self.time * (self.file[-1] + 1) + self.file)

    def is_filled(self, name: str) -> bool:
        return self._blanks[name] < 0.5

    def names_a_group(self, key: Sequence[str], name: str) -> bool:
        """Whether it is named like a key and splits the frames, though not into single rows."""
        frames = self.frames([*key, name])
        if names.key_rank(name) == names.NO_KEY_RANK or frames < 1.3 * self.frames(key):
            return False
        return 2 * frames <= len(self.file) or self.frames([name], self.file) == self.file[-1] + 1

    def best_separator(
        self, key: Sequence[str], worded: set[str], shares: Mapping[str, float]
    ) -> str | None:
        """The column that best tells apart rows that would otherwise be merged."""
        rows, times, clashes = len(self.file), self.frames([], self.time), self.clashes(key)
        if not clashes or (not key and clashes < 0.05 * rows):
            return None
        left: dict[str, int] = {}
        for name in self.codes:
            frames, remaining = self.frames([*key, name]), self.clashes([*key, name])
            named = names.key_rank(name) < names.NO_KEY_RANK or names.is_id(name)
            if name in worded or named or shares[name] < 0.9:
                fits = times == 1 or frames <= 0.75 * rows
                fits &= remaining <= (0.9 if clashes > 0.2 * rows else 0.2) * clashes
            else:  # plain numbers are a key only if they make a full grid with the times
                fits = times > 2 and frames * times <= 1.2 * rows and remaining <= 0.01 * clashes
            if fits and self.is_filled(name):
                left[name] = remaining
        return min(left, key=lambda name: (name not in worded, left[name]), default=None)


def _rows_of_some_times(table: Table, time: str, most: int) -> Table:
    if len(table) <= most:
        return table
    column = table.columns[table.require(time)]
    chosen = pc.unique(text.spread(column, 100))
    rows = np.flatnonzero(text.flags(text.by_chunks(lambda c: pc.is_in(c, chosen), column)))
    return table.take(rows[: 5 * most])
